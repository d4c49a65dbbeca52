use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{open_bytes, shown};
use crate::output::Output;
use std::io::{self, Read, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer compress notes.txt -o notes.txt.rotz\n  \
    rotifer decompress notes.txt.rotz -o notes.txt")]
pub struct Arguments {
    /// The file to read; - is standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    /// The file to write, whatever its suffix [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Shows how much of the input has been read.
struct Watched<'a> {
    bytes: Box<dyn Read>,
    done: u64,
    total: Option<u64>,
    console: Option<&'a Console>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.console.inspect(|console| console.progress("bytes", self.done, self.total));
        self.bytes.read(buffer).inspect(|&count| self.done += count as u64)
    }
}

/// Keeps a failure of the output apart from those of the input.
struct Sink(Output, Result<()>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1 = self.0.write(bytes);
        if self.1.is_ok() { Ok(bytes.len()) } else { Err(io::ErrorKind::Other.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Arguments {
    pub fn compress(self, console: &Console) -> Result<()> {
        let output = Output::verbatim(self.output.as_deref(), [&self.file])?;
        if output.is_terminal() {
            return Err(Failure::Usage(
                "a binary file cannot be written to a terminal; name one with -o".into(),
            ));
        }
        self.run(output, console, |input, sink| rotifer::compress(input, sink))
    }

    pub fn decompress(self, console: &Console) -> Result<()> {
        let output = Output::verbatim(self.output.as_deref(), [&self.file])?;
        self.run(output, console, |input, sink| rotifer::decompress(input, sink))
    }

    fn run(
        self,
        output: Output,
        console: &Console,
        code: fn(Watched, &mut Sink) -> io::Result<()>,
    ) -> Result<()> {
        let total = self.file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let console = Some(console).filter(|_| !output.is_terminal());
        let mut sink = Sink(output, Ok(()));
        let coded =
            code(Watched { bytes: open_bytes(&self.file)?, done: 0, total, console }, &mut sink);
        sink.1.and(coded.map_err(Failure::io(shown(&self.file))))?;
        sink.0.finish()
    }
}
