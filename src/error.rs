//! The library's one error type.

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this library that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job failed. The message names the file, the place in it and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be opened, read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A sequence file is damaged, of another format, or past a limit.
    #[error("{}{}: {problem}", path.display(), line.map_or(String::new(), |n| format!(", line {n}")))]
    #[non_exhaustive]
    Input {
        /// The file.
        path: PathBuf,
        /// The line, from 1, if the fault has one.
        line: Option<u64>,
        /// What is wrong.
        problem: String,
    },
    /// A stored file cannot be used.
    #[error("{}: {fault}", path.display())]
    #[non_exhaustive]
    Stored {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        fault: Fault,
    },
    /// The memory cap is below what the job needs.
    #[error("the memory cap is too low: this job needs at least {}M", least.div_ceil(1 << 20))]
    #[non_exhaustive]
    Memory {
        /// The lowest cap that would do, in bytes.
        least: u64,
    },
    /// The system refused memory or threads.
    #[error("{0}")]
    Resources(String),
    /// A setting, name or region that cannot be served.
    #[error("{0}")]
    Request(String),
}

/// What is wrong with a stored file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The file was not written by rotifer.
    #[error("not a rotifer index or k-mer table")]
    Foreign,
    /// The file was not written by [`compress`](crate::compress).
    #[error("not a file that `rotifer compress` wrote")]
    NotCompressed,
    /// The file is shorter than its header says.
    #[error("the file is cut short (truncated); copy or build it again")]
    Truncated,
    /// The file has this format version, which is newer than this release.
    #[error("the file has the newer format version {0}; upgrade rotifer to read it")]
    Newer(u32),
    /// The file is rotifer's, but holds something else.
    #[error(
        "a rotifer file of the wrong kind: the kmers commands take a k-mer table (.kmers), and the queries an index (.rot)"
    )]
    WrongKind,
    /// A checksum or an invariant does not hold.
    #[error("the file is damaged: {0}")]
    Damaged(String),
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }

    pub(crate) fn input(path: &Path, line: Option<u64>, problem: impl Into<String>) -> Self {
        Self::Input { path: path.into(), line, problem: problem.into() }
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::new(io::ErrorKind::InvalidData, fault)
    }
}

impl Fault {
    pub(crate) fn unless(holds: bool, problem: &str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Damaged(problem.into())) }
    }

    pub(crate) fn of(self, path: &Path) -> Error {
        Error::Stored { path: path.into(), fault: self }
    }
}
