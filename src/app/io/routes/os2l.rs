//! Sends beats by OS2L, which lighting programs such as QLC+ and MagicQ take: JSON over TCP.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::claim::Claim;
use super::destination::{Destination, Failure};
use crate::engine::output::{Beat, Event};

/// Where QLC+ listens unless it is told otherwise.
const USUAL_PORT: u16 = 9996;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Os2lSender {
    stream: TcpStream,
    /// The count of the last beat, and its tempo.
    last: Option<(u64, f64)>,
    _claim: Claim,
}

impl Os2lSender {
    /// `address` is a host, and maybe a port. This can take long.
    pub fn open(address: &str) -> Result<Self, Failure> {
        let found = address.to_socket_addrs().or_else(|_| (address, USUAL_PORT).to_socket_addrs());
        let found = found.into_iter().flatten().min_by_key(SocketAddr::is_ipv6);
        let address =
            found.ok_or_else(|| format!("\"{address}\" is not a computer that can be found"))?;
        let claim = Claim::on(&format!("OS2L {address}"), &format!("OS2L at {address}"))?;
        let connect = || {
            let stream = TcpStream::connect_timeout(&address, CONNECT_TIMEOUT)?;
            stream.set_nodelay(true)?;
            stream.set_nonblocking(true).map(|()| stream)
        };
        let stream =
            connect().map_err(|cause| format!("nothing answers at {address} ({cause})"))?;
        Ok(Self { stream, last: None, _claim: claim })
    }

    /// Receivers take the count modulo 4 for the position in a bar, so it skips ahead to suit that.
    fn message(&mut self, beat: &Beat) -> String {
        let next = self.last.map_or(0, |(count, _)| count + 1);
        let count =
            (next..).find(|count| count % 4 == u64::from(beat.position - 1) % 4).unwrap_or(next);
        let is_change = self
            .last
            .replace((count, beat.tempo.0))
            .is_none_or(|(_, bpm)| count != next || (bpm - beat.tempo.0).abs() > 0.5);
        format!(
            r#"{{"evt":"beat","change":{is_change},"pos":{count},"bpm":{:.2},"strength":{:.2}}}"#,
            beat.tempo.0, beat.confidence.beat
        )
    }
}

impl Destination for Os2lSender {
    fn send(&mut self, event: Event) -> Result<(), String> {
        let Event::FollowerBeat(beat) = event else { return Ok(()) };
        // A receiver may send feedback, which must be taken. An empty read says that it has gone.
        match self.stream.read(&mut [0; 4096]) {
            Ok(0) => return Err("the receiver has closed the connection".into()),
            Err(cause) if cause.kind() != ErrorKind::WouldBlock => {
                return Err(format!("the connection was lost ({cause})"));
            }
            _ => {}
        }
        let message = self.message(&beat);
        self.stream
            .write_all(message.as_bytes())
            .map_err(|cause| format!("the receiver takes no more ({cause})"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::output::midi::test_bar;

    #[test]
    fn a_receiver_gets_each_beat_as_json_and_is_missed_when_it_goes() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let mut sender =
            Os2lSender::open(&listener.local_addr().unwrap().to_string()).ok().unwrap();
        let (receiver, _) = listener.accept().unwrap();
        test_bar(0, 36).chain(test_bar(0, 36)).for_each(|(_, event)| sender.send(event).unwrap());
        let beats =
            serde_json::Deserializer::from_reader(receiver).into_iter::<serde_json::Value>();
        for (count, beat) in beats.take(8).map(Result::unwrap).enumerate() {
            assert_eq!(
                beat,
                serde_json::json!({"evt": "beat", "change": count == 0, "pos": count, "bpm": 120.0, "strength": 1.0})
            );
        }
        std::thread::sleep(Duration::from_millis(100));
        assert!(test_bar(0, 36).any(|(_, event)| sender.send(event).is_err()));
    }
}
