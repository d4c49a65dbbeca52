//! Output that gets its name only when it is whole.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::NamedTempFile;

/// The temporary names in use. It is global because signals are.
static STAGED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn staged() -> MutexGuard<'static, Vec<PathBuf>> {
    STAGED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished output of this process, then calls `exit`, during which no other
/// output can be started or finished. It is for the thread that handles SIGINT and SIGTERM.
pub fn remove_staged_files(exit: impl FnOnce()) {
    let mut paths = staged();
    for path in paths.drain(..) {
        let _ = fs::remove_file(path);
    }
    exit();
}

/// A file that is written under a temporary name beside its own. [`commit`](Self::commit) renames
/// it; dropping it removes it, and leaves whatever had the name before.
///
/// ```
/// # use std::io::Write;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("hits.bed");
/// let staged = rotifer::StagedFile::create(&path)?;
/// staged.file().write_all(b"chr1\t0\t5\n")?;
/// assert!(!path.exists());
/// staged.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct StagedFile {
    temporary: NamedTempFile,
    _listed: Listed,
    path: PathBuf,
    destination: Destination,
}

#[derive(Debug)]
enum Destination {
    /// The path with its links followed.
    Rename(PathBuf),
    /// A device or a pipe, which a rename would replace.
    Copy(File),
}

#[derive(Debug)]
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        staged().retain(|path| *path != self.0);
    }
}

impl StagedFile {
    /// Starts the file. A folder that is missing or read-only is an error now, not later.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::create_with(path.as_ref(), &std::env::temp_dir())
    }

    /// `spare_folder` holds the file if `path` is a device or a pipe.
    pub(crate) fn create_with(path: &Path, spare_folder: &Path) -> Result<Self> {
        Self::start(path, spare_folder).map_err(Error::io(path))
    }

    fn start(path: &Path, spare_folder: &Path) -> io::Result<Self> {
        let destination = match fs::metadata(path) {
            Ok(found) if found.is_file() => Destination::Rename(fs::canonicalize(path)?),
            Ok(_) => Destination::Copy(File::options().write(true).open(path)?),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            Err(error) if path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(error);
            }
            Err(_) => Destination::Rename(std::path::absolute(path)?),
        };
        let folder = match &destination {
            Destination::Rename(real) => real.parent().unwrap_or(real),
            Destination::Copy(_) => spare_folder,
        };
        let mut paths = staged();
        let temporary = tempfile::Builder::new()
            .prefix(".rotifer-")
            .suffix(".partial")
            .make_in(folder, |name| File::create_new(name))?;
        paths.push(temporary.path().into());
        let _listed = Listed(temporary.path().into());
        Ok(Self { temporary, _listed, path: path.into(), destination })
    }

    /// The open file, to write to.
    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    /// The folder that holds the file for now.
    pub(crate) fn folder(&self) -> &Path {
        self.temporary.path().parent().unwrap_or(Path::new("."))
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    /// Names files that belong together, with no signal handled between the renames.
    pub(crate) fn commit_all(mut files: Vec<Self>) -> Result<()> {
        for staged in &mut files {
            if let Destination::Copy(device) = &mut staged.destination {
                let mut file = staged.temporary.as_file();
                let copied = file.rewind().and_then(|()| io::copy(&mut file, device));
                copied.map_err(Error::io(&staged.path))?;
            }
        }
        let _no_signal = staged();
        for staged in &mut files {
            if let Destination::Rename(real) = &staged.destination {
                fs::rename(staged.temporary.path(), real).map_err(Error::io(&staged.path))?;
                staged.temporary.disable_cleanup(true);
            }
        }
        Ok(())
    }
}
