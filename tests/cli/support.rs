//! A folder to run the command in.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output};

pub const ROTIFER: &str = env!("CARGO_BIN_EXE_rotifer");
pub const LAMBDA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/lambda.fa");

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, bytes);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A line of bash, in which `rotifer` is the command under test and `$LAMBDA` the phage.
    pub fn command(&self, line: &str) -> Command {
        let folders = [PathBuf::from(ROTIFER).parent().unwrap().into()].into_iter();
        let path = std::env::join_paths(
            folders.chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
        );
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", line]).current_dir(self.0.path());
        command.env("PATH", path.unwrap()).env("LAMBDA", LAMBDA);
        command
    }

    fn run(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    /// The standard output of a line that succeeds.
    pub fn stdout(&self, line: &str) -> String {
        String::from_utf8(self.run(line, 0).stdout).unwrap()
    }

    /// The standard error of a line that succeeds.
    pub fn stderr(&self, line: &str) -> String {
        String::from_utf8(self.run(line, 0).stderr).unwrap()
    }

    /// Checks that a line fails with one message, which says all of `words`, and leaves no file.
    pub fn fails(&self, line: &str, words: &[&str]) -> String {
        let before = self.names();
        let message = String::from_utf8(self.run(line, 1).stderr).unwrap();
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {message}");
        assert_eq!(message.lines().count(), 1, "{message}");
        assert_eq!(self.names(), before);
        message
    }

    /// The cap, in MiB, that a line with too low a one says would do.
    pub fn least_memory(&self, line: &str) -> u64 {
        let message = self.fails(line, &["--memory", "at least"]);
        message.trim_end().trim_end_matches('M').rsplit(' ').next().unwrap().parse().unwrap()
    }

    /// Runs a line with a cap of this many MiB, checks its peak, and returns its standard error.
    pub fn keeps_to(&self, line: &str, cap: u64) -> String {
        let messages = self.stderr(&format!("{line} --memory {cap}M"));
        let peak: u64 = messages.split_whitespace().nth_back(1).unwrap().parse().unwrap();
        assert!(peak * 1_000_000 <= cap << 20, "{messages} is over {cap}M");
        messages
    }

    pub fn is_wrong_usage(&self, line: &str) {
        assert!(!self.run(line, 2).stderr.is_empty());
    }
}

pub fn random_bases(seed: u64, len: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    finish(flate2::write::GzEncoder::new(Vec::new(), Default::default()), bytes).finish().unwrap()
}

/// Blocks of `bytes`, and the empty block that ends a BGZF file.
pub fn bgzf_blocks(bytes: &[u8]) -> Vec<Vec<u8>> {
    let block = |bytes| {
        let encoder =
            flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0").write(Vec::new(), Default::default());
        let mut block = finish(encoder, bytes).finish().unwrap();
        let size = block.len() as u16 - 1;
        block[16..18].copy_from_slice(&size.to_le_bytes());
        block
    };
    bytes.chunks(100).chain([&[][..]]).map(block).collect()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    finish(encoder, bytes).finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    finish(bzip2::write::BzEncoder::new(Vec::new(), Default::default()), bytes).finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    finish(liblzma::write::XzEncoder::new(Vec::new(), 0), bytes).finish().unwrap()
}

fn finish<W: Write>(mut encoder: W, bytes: &[u8]) -> W {
    encoder.write_all(bytes).unwrap();
    encoder
}
