//! The ways in which a command stops early.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Failure>;

pub enum Failure {
    /// Exit status 1.
    Failed(String),
    /// Exit status 2.
    Usage(String),
    /// The output's reader has gone, which is no error.
    ClosedPipe,
}

impl Failure {
    pub fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("{}: {error}", path.display())),
        }
    }
}

/// For the library's visitors, which can only go on or break.
pub fn break_on_failure(result: Result<()>, kept: &mut Result<()>) -> ControlFlow<()> {
    *kept = result;
    if kept.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

impl From<rotifer::Error> for Failure {
    fn from(error: rotifer::Error) -> Self {
        match error {
            rotifer::Error::Io { path, source, .. } => Self::io(&path)(source),
            rotifer::Error::Memory { least, .. } => Self::Failed(format!(
                "--memory is too low: this job needs at least {}M",
                least.div_ceil(1 << 20)
            )),
            error => Self::Failed(error.to_string()),
        }
    }
}
