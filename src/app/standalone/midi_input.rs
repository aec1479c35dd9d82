//! Keeps the chosen MIDI input open. Its messages go to the processor, stamped with their arrival.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use midir::MidiInputConnection;

use crate::app::io::routes::devices::{Devices, Direction, find, is_subscribed};
use crate::app::threads::{RETRY_INTERVAL, locked};

type Stamped = (Instant, [u8; 3]);

pub struct MidiSource {
    devices: Arc<Devices>,
    /// Locked only by the one connection's own thread.
    queue: Arc<Mutex<rtrb::Producer<Stamped>>>,
    wanted: Option<String>,
    /// With the system's ID for its port.
    connection: Option<(MidiInputConnection<()>, String)>,
    next_check: Instant,
    problem: Option<String>,
}

impl MidiSource {
    pub fn new(devices: Arc<Devices>) -> (Self, rtrb::Consumer<Stamped>) {
        let (queue, messages) = rtrb::RingBuffer::new(1024);
        let queue = Arc::new(Mutex::new(queue));
        (
            Self {
                devices,
                queue,
                wanted: None,
                connection: None,
                next_check: Instant::now(),
                problem: None,
            },
            messages,
        )
    }

    /// Returns what is wrong, as a sentence.
    pub fn poll(&mut self, wanted: Option<&str>) -> Option<String> {
        if wanted != self.wanted.as_deref() {
            (self.wanted, self.connection, self.problem) = (wanted.map(str::to_owned), None, None);
            self.next_check = Instant::now();
        }
        if Instant::now() >= self.next_check {
            self.next_check = Instant::now() + RETRY_INTERVAL;
            let problem = self.connect(wanted?).err();
            self.problem =
                problem.map(|problem| format!("MIDI input problem: {problem}. Retrying."));
        }
        self.problem.clone()
    }

    fn connect(&mut self, wanted: &str) -> Result<(), String> {
        let kept = self.connection.take();
        let port = find(self.devices.inputs()?, wanted)?.port;
        self.connection =
            kept.filter(|(_, id)| *id == port.id() && is_subscribed(id, Direction::FromDevice));
        if self.connection.is_none() {
            let queue = Arc::clone(&self.queue);
            let take = move |bytes: &[u8]| {
                if let [status @ 0x80..0xF0, number, rest @ ..] = bytes {
                    _ = locked(&queue)
                        .push((Instant::now(), [*status, *number, *rest.first().unwrap_or(&0)]));
                }
            };
            self.connection = Some(self.devices.listen_to(wanted, take)?);
        }
        Ok(())
    }
}
