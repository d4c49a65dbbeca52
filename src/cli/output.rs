//! Where results go: standard output, or a file that is compressed by its suffix.

use crate::bgzf;
use crate::failure::{Failure, Result};
use crate::options::is_standard_stream;
use rayon::prelude::*;
use rotifer::StagedFile;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

const BYTES_A_TASK: usize = 250 << 10;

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
        Self::with_encoder(path, inputs, Encoder::for_suffix)
    }

    /// The same, for bytes that no suffix may change.
    pub fn verbatim<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Self> {
        Self::with_encoder(path, inputs, |_, file| Ok(Encoder::Plain(Box::new(file))))
    }

    fn with_encoder<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        encoder: fn(&Path, File) -> io::Result<Encoder>,
    ) -> Result<Self> {
        let Some(path) = path.filter(|path| !is_standard_stream(path)).map(PathBuf::from) else {
            let (encoder, is_terminal) =
                (Encoder::Plain(Box::new(io::stdout())), io::stdout().is_terminal());
            return Ok(Output {
                path: "standard output".into(),
                encoder,
                staged: None,
                is_terminal,
                is_bgzf: false,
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
        let encoder = file.and_then(|file| encoder(&path, file)).map_err(Failure::io(&path))?;
        let is_bgzf = matches!(encoder, Encoder::Gzip(_));
        Ok(Output { path, encoder, staged, is_terminal: false, is_bgzf })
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
    is_bgzf: bool,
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

    /// Compresses it as BAM must be. Nothing may have been written.
    pub fn use_bgzf(&mut self) {
        self.is_bgzf = true;
    }

    pub fn is_bgzf(&self) -> bool {
        self.is_bgzf
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.is_bgzf {
            return self.write_packed(bytes);
        }
        for part in bytes.chunks(BYTES_A_TASK * rayon::current_num_threads()) {
            let blocks: io::Result<Vec<_>> =
                part.par_chunks(BYTES_A_TASK).map(bgzf::blocks).collect();
            self.write_packed(&blocks.map_err(Failure::io(&self.path))?.concat())?;
        }
        Ok(())
    }

    /// Writes bytes that are in BGZF blocks already, if it [is that](Self::is_bgzf).
    pub fn write_packed(&mut self, bytes: &[u8]) -> Result<()> {
        self.encoder.writer().write_all(bytes).map_err(Failure::io(&self.path))
    }

    pub fn finish_with(mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(bytes.as_ref())?;
        self.finish()
    }

    pub fn finish(mut self) -> Result<()> {
        if self.is_bgzf {
            self.write_packed(&bgzf::last_block().map_err(Failure::io(&self.path))?)?;
        }
        self.encoder.finish().map_err(Failure::io(&self.path))?;
        Ok(self.staged.map_or(Ok(()), StagedFile::commit)?)
    }
}

enum Encoder {
    Plain(Box<dyn Write>),
    /// It is given BGZF blocks.
    Gzip(File),
    Zstd(zstd::Encoder<'static, File>),
    Bzip2(bzip2::write::BzEncoder<File>),
    Xz(liblzma::write::XzEncoder<File>),
}

impl Encoder {
    /// The levels are low, since compression would otherwise be most of a run.
    fn for_suffix(path: &Path, file: File) -> io::Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("gz") => Self::Gzip(file),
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
            Self::Gzip(_) => Ok(()),
            Self::Zstd(writer) => writer.finish().map(drop),
            Self::Bzip2(writer) => writer.finish().map(drop),
            Self::Xz(writer) => writer.finish().map(drop),
        }
    }
}
