//! What a long job reports while it runs.

/// A report from a running job. It may come from any thread.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A phase has begun or advanced.
    #[non_exhaustive]
    Progress {
        /// A few words for people; not a stable identifier.
        phase: &'static str,
        /// The units of work done.
        done: u64,
        /// The units of work in the phase, where that is known.
        total: Option<u64>,
    },
    /// Something in the input was odd, or a setting will cost much time, and the job goes on.
    Warning(&'a str),
}

/// Where a job sends its events.
#[derive(Clone, Copy)]
pub(crate) struct Observer<'a>(pub &'a (dyn Fn(Event) + Sync));

impl Observer<'_> {
    pub const SILENT: Observer<'static> = Observer(&|_| ());

    pub fn progress(self, phase: &'static str, done: usize, total: Option<usize>) {
        self.0(Event::Progress { phase, done: done as u64, total: total.map(|n| n as u64) });
    }

    pub fn warn(self, message: &str) {
        self.0(Event::Warning(message));
    }
}
