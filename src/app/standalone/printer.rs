//! Prints on a thread of its own, so that a reader that stalls cannot stall the clock's devices.

use std::io::Write;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use crate::app::terminal::print;

/// About half an hour of beats. Lines beyond that are lost.
const QUEUE_LINES: usize = 4096;
const PATIENCE_AT_EXIT: Duration = Duration::from_millis(500);

type Line = Box<dyn FnOnce() -> anyhow::Result<()> + Send>;

pub struct Printer {
    lines: SyncSender<Line>,
    /// Gets the error that ended the thread, and closes when it ends.
    ended: Receiver<anyhow::Error>,
}

impl Printer {
    pub fn start() -> Self {
        let ((lines, queue), (report, ended)) =
            (mpsc::sync_channel::<Line>(QUEUE_LINES), mpsc::channel());
        std::thread::spawn(move || {
            queue.iter().try_for_each(|line| line()).map_err(|error| report.send(error).ok())
        });
        Self { lines, ended }
    }

    /// Fails if earlier text could not be printed.
    pub fn print(&self, text: String) -> anyhow::Result<()> {
        _ = self.lines.try_send(Box::new(|| print(text)));
        self.ended.try_recv().map_or(Ok(()), Err)
    }

    /// To standard error.
    pub fn complain(&self, sentence: String) {
        _ = self.lines.try_send(Box::new(move || {
            _ = writeln!(std::io::stderr(), "tactus: {sentence}");
            Ok(())
        }));
    }

    pub fn finish(self) {
        drop(self.lines);
        _ = self.ended.recv_timeout(PATIENCE_AT_EXIT);
    }
}
