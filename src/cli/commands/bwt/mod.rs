//! The transform of any text, and its inverse.

mod tables;

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{is_standard_stream, open_bytes, shown};
use crate::output::OutputOption;
use rotifer::{QueryReader, TextTransform};
use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use tables::Tables;

/// One more than a text can have, so that the library names its limit.
const MOST_BYTES: u64 = (1 << 31) + 2;

#[derive(clap::Args)]
#[command(
    after_help = "$ ends the text and sorts first. A file's last line end is not part of it.\n\n\
    Example:\n  rotifer bwt banana --show rotations,sa --search ana\n  rotifer unbwt 'annb$aa'"
)]
pub struct Arguments {
    /// The text itself, or the name of a file that holds it [default: standard input]
    text: Option<OsString>,
    /// Read this file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["text", "literal"])]
    file: Option<PathBuf>,
    /// Take TEXT as it is, even if a file has that name
    #[arg(long, requires = "text")]
    literal: bool,
    /// The file is FASTA or FASTQ, plain or compressed: take its letters, end to end
    #[arg(long, conflicts_with = "literal")]
    fasta: bool,
    #[command(flatten)]
    output: OutputOption,
    #[command(flatten)]
    tables: Tables,
}

impl Arguments {
    pub fn transform(self, console: &Console) -> Result<()> {
        let file = self.file(console)?;
        let mut output = self.output.create(&file)?;
        let text = self.read(file.as_deref(), console)?;
        if text.starts_with(b">") && text.contains(&b'\n') {
            console
                .warn("this looks like FASTA; --fasta would leave out its headers and line ends");
        } else if text.starts_with(b"\x1f\x8b") {
            console.warn("this looks like gzip, which only --fasta unpacks");
        }
        self.tables.check(text.len() + usize::from(!text.ends_with(b"$")))?;
        let transform = TextTransform::new(text).map_err(of(file.as_deref()))?;
        let tables = self.tables.print(&transform, console)?;
        output.write(transform.symbols())?;
        output.finish_with(tables)
    }

    pub fn invert(self, console: &Console) -> Result<()> {
        let file = self.file(console)?;
        let mut output = self.output.create(&file)?;
        let symbols = self.read(file.as_deref(), console)?;
        if file.is_none() && !symbols.contains(&b'$') {
            console.warn(
                "a shell takes $ for the start of a variable, unless it is in 'single quotes'",
            );
        }
        self.tables.check(symbols.len())?;
        let text = TextTransform::invert(symbols).map_err(of(file.as_deref()))?;
        let tables = match self.tables.are_wanted() {
            true => self.tables.print(&TextTransform::new(&text[..])?, console)?,
            false => b"\n".into(),
        };
        output.write(&text)?;
        output.finish_with(tables)
    }

    /// The file to read, unless the text is the argument.
    fn file(&self, console: &Console) -> Result<Option<PathBuf>> {
        let Some(path) = self.text.as_ref().map(Path::new) else {
            if self.file.is_none() && std::io::stdin().is_terminal() {
                return Err(Failure::Usage(
                    "give a text, the name of a file, or - to type one".into(),
                ));
            }
            return Ok(self.file.clone().or(Some("-".into())));
        };
        if self.literal {
            return Ok(None);
        }
        if self.fasta || is_standard_stream(path) || path.metadata().is_ok_and(|it| !it.is_dir()) {
            return Ok(Some(path.into()));
        }
        let has_suffix = path.extension().is_some_and(|suffix| (1..6).contains(&suffix.len()));
        if has_suffix && !path.to_string_lossy().contains([' ', '$']) {
            console.warn(&format!(
                "there is no file {}, so that is taken as the text",
                path.display()
            ));
        }
        Ok(None)
    }

    fn read(&self, file: Option<&Path>, console: &Console) -> Result<Vec<u8>> {
        let Some(path) = file else {
            return Ok(self.text.clone().unwrap_or_default().into_encoded_bytes());
        };
        let mut text = Vec::new();
        if self.fasta {
            let mut reader = QueryReader::open_records(path)?;
            while let Some(batch) =
                console.next_batch(&mut reader).filter(|_| (text.len() as u64) < MOST_BYTES)
            {
                batch?.sequences().for_each(|letters| text.extend_from_slice(letters));
            }
            return Ok(text);
        }
        open_bytes(path)?
            .take(MOST_BYTES)
            .read_to_end(&mut text)
            .map_err(Failure::io(shown(path)))?;
        // Where there are other line ends, a last CR may be a symbol of the transform.
        if text.pop_if(|last| *last == b'\n').is_some() && !text.contains(&b'\n') {
            text.pop_if(|last| *last == b'\r');
        }
        Ok(text)
    }
}

/// Names the file in an error about its text.
fn of(file: Option<&Path>) -> impl FnOnce(rotifer::Error) -> Failure {
    move |error| match file {
        Some(path) => Failure::Failed(format!("{}: {error}", shown(path).display())),
        None => error.into(),
    }
}
