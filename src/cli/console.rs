//! Standard error: progress, warnings and the closing line.

use crate::failure::{Failure, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rotifer::{Event, QueryBatch, QueryReader};
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

#[derive(Clone)]
pub struct Console {
    /// It draws only on a terminal.
    bar: ProgressBar,
    is_quiet: bool,
    start: Instant,
    /// The current phase and when it began, if phases are timed.
    phase: Option<Arc<Mutex<(&'static str, Instant)>>>,
}

impl Console {
    pub fn new(is_quiet: bool, is_verbose: bool) -> Self {
        let target =
            if is_quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let start = Instant::now();
        let phase = is_verbose.then(|| Arc::new(Mutex::new(("starting", start))));
        Self { bar: ProgressBar::with_draw_target(None, target), is_quiet, start, phase }
    }

    pub fn show(&self, event: Event) {
        match event {
            Event::Progress { phase, done, total, .. } => self.progress(phase, done, total),
            Event::Warning(message) => self.warn(message),
            _ => {}
        }
    }

    pub fn progress(&self, phase: &'static str, done: u64, total: Option<u64>) {
        self.enter(phase);
        if self.bar.is_hidden() {
            return;
        }
        if self.bar.message() != phase {
            let template = match (done, total) {
                (_, Some(_)) => "{msg:16} {wide_bar} {percent:>3}%, {eta} left",
                (0, None) => "{msg}",
                (_, None) => "{msg:16} {human_pos}",
            };
            self.bar
                .set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            self.bar.set_length(total.unwrap_or(u64::MAX));
            self.bar.set_message(phase);
            self.bar.reset();
        }
        self.bar.set_position(done);
    }

    fn enter(&self, next: &'static str) {
        let Some(phase) = &self.phase else { return };
        let mut phase = phase.lock().unwrap_or_else(PoisonError::into_inner);
        if phase.0 != next {
            let (name, start) = std::mem::replace(&mut *phase, (next, Instant::now()));
            self.note(&format!("{name}: {:.2} s", start.elapsed().as_secs_f64()));
        }
    }

    /// Takes the progress bar away, until there is more progress.
    pub fn clear(&self) {
        self.bar.set_message("");
        self.bar.finish_and_clear();
    }

    /// Reads on, and passes on any warnings.
    pub fn next_batch(&self, reader: &mut QueryReader) -> Option<Result<QueryBatch>> {
        let batch = reader.next_batch().map_err(Failure::from).transpose();
        reader.take_warnings().iter().for_each(|warning| self.warn(warning));
        batch
    }

    pub fn warn(&self, message: &str) {
        self.note(&format!("warning: {message}"));
    }

    pub fn note(&self, message: &str) {
        if !self.is_quiet {
            self.print(message);
        }
    }

    pub fn error(&self, message: &str) {
        self.clear();
        self.print(&format!("error: {message}"));
    }

    pub fn close(&self) {
        self.enter("done");
        self.clear();
        let memory =
            peak_memory().map(|bytes| format!(", peak memory {} MB", bytes.div_ceil(1_000_000)));
        let seconds = self.start.elapsed().as_secs_f64();
        self.note(&format!("done in {seconds:.2} s{}", memory.unwrap_or_default()));
    }

    fn print(&self, message: &str) {
        // `eprintln!` would panic if standard error is closed.
        let _ = self
            .bar
            .suspend(|| std::io::stderr().write_all(format!("rotifer: {message}\n").as_bytes()));
    }
}

/// On Linux, `getrusage` would count the process that started this one too.
#[cfg(not(target_os = "macos"))]
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

#[cfg(target_os = "macos")]
fn peak_memory() -> Option<u64> {
    // SAFETY: all zeros is a valid `rusage`, and the call only fills it in.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &mut usage) == 0).then_some(usage.ru_maxrss as u64)
    }
}
