//! Where results go: standard output, or a file that is compressed by its suffix.

use crate::failure::{Failure, Result};
use crate::options::is_standard_stream;
use rotifer::StagedFile;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct OutputOption {
    /// Write to this file, compressed if it ends in .gz, .zst, .bz2 or .xz [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl OutputOption {
    /// Starts the output, which must not be one of `inputs`.
    pub fn create<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Output> {
        Output::create(self.output.as_deref(), inputs)
    }
}

impl Output {
    pub fn create<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Self> {
        let Some(path) = path.filter(|path| !is_standard_stream(path)).map(PathBuf::from) else {
            let (encoder, is_terminal) =
                (Encoder::Plain(Box::new(io::stdout())), io::stdout().is_terminal());
            return Ok(Output {
                path: "standard output".into(),
                encoder,
                staged: None,
                is_terminal,
                ending: Vec::new(),
            });
        };
        refuse_overwriting(&path, inputs)?;
        let is_stream = path.starts_with("/dev/fd")
            || path == Path::new("/dev/stdout")
            || path.metadata().is_ok_and(|found| !found.is_file());
        let staged = if is_stream { None } else { Some(StagedFile::create(&path)?) };
        let file = match &staged {
            Some(staged) => staged.file().try_clone(),
            None => File::options().append(true).open(&path),
        };
        let encoder =
            file.and_then(|file| Encoder::for_suffix(&path, file)).map_err(Failure::io(&path))?;
        Ok(Output { path, encoder, staged, is_terminal: false, ending: Vec::new() })
    }
}

pub fn refuse_overwriting<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    if let Ok(real) = output.canonicalize()
        && real.is_file()
        && inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
    {
        return Err(Failure::Failed(format!(
            "{}: the output would replace an input",
            output.display()
        )));
    }
    Ok(())
}

pub struct Output {
    path: PathBuf,
    encoder: Encoder,
    staged: Option<StagedFile>,
    is_terminal: bool,
    ending: Vec<u8>,
}

impl Output {
    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Whether its name ends in `suffix`, before any that compresses it.
    pub fn has_suffix(&self, suffix: &str) -> bool {
        let is_plain = matches!(self.encoder, Encoder::Plain(_));
        let name = if is_plain { self.path.clone() } else { self.path.with_extension("") };
        name.extension().is_some_and(|found| found.eq_ignore_ascii_case(suffix))
    }

    /// The folder that it is in, if it is a file.
    pub fn folder(&self) -> Option<&Path> {
        let folder = self.staged.as_ref().and(self.path.parent())?;
        Some(if folder.as_os_str().is_empty() { Path::new(".") } else { folder })
    }

    /// Sets bytes that follow all others, and only if there was no failure.
    pub fn end_with(&mut self, ending: Vec<u8>) {
        self.ending = ending;
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.encoder.writer().write_all(bytes).map_err(Failure::io(&self.path))
    }

    pub fn finish(mut self) -> Result<()> {
        self.encoder.writer().write_all(&self.ending).map_err(Failure::io(&self.path))?;
        self.encoder.finish().map_err(Failure::io(&self.path))?;
        Ok(self.staged.map_or(Ok(()), StagedFile::commit)?)
    }
}

enum Encoder {
    Plain(Box<dyn Write>),
    Gzip(flate2::write::GzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
    Bzip2(bzip2::write::BzEncoder<File>),
    Xz(liblzma::write::XzEncoder<File>),
}

impl Encoder {
    /// The levels are low, since compression would otherwise be most of a run.
    fn for_suffix(path: &Path, file: File) -> io::Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("gz") => {
                Self::Gzip(flate2::write::GzEncoder::new(file, flate2::Compression::new(3)))
            }
            Some("zst") => Self::Zstd(zstd::Encoder::new(file, 3)?),
            Some("bz2") => {
                Self::Bzip2(bzip2::write::BzEncoder::new(file, bzip2::Compression::default()))
            }
            Some("xz") => Self::Xz(liblzma::write::XzEncoder::new(file, 1)),
            _ => Self::Plain(Box::new(file)),
        })
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(writer) => writer,
            Self::Gzip(writer) => writer,
            Self::Zstd(writer) => writer,
            Self::Bzip2(writer) => writer,
            Self::Xz(writer) => writer,
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Plain(mut writer) => writer.flush(),
            Self::Gzip(writer) => writer.finish().map(drop),
            Self::Zstd(writer) => writer.finish().map(drop),
            Self::Bzip2(writer) => writer.finish().map(drop),
            Self::Xz(writer) => writer.finish().map(drop),
        }
    }
}
