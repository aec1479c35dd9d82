//! Beats in, OSC messages over UDP out, on the timing thread.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

use crate::output::Beat;

/// Names other than `localhost` are not taken: a slow lookup would hold up the clock.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    (text.trim().replacen("localhost:", "127.0.0.1:", 1).parse())
        .map_err(|_| format!("\"{text}\" is not an IP address and port, such as 127.0.0.1:9000"))
}

pub struct OscSender {
    socket: UdpSocket,
    address: SocketAddr,
}

impl OscSender {
    /// `None` for an empty address.
    pub fn open(address: &str) -> Result<Option<Self>, String> {
        if address.trim().is_empty() {
            return Ok(None);
        }
        let address = parse_address(address)?;
        let socket = match address {
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
        };
        let socket = socket.and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
        let socket = socket.map_err(|cause| format!("OSC could not open a socket: {cause}"))?;
        Ok(Some(Self { socket, address }))
    }

    pub fn send(&self, beat: &Beat) -> Result<(), String> {
        let details = vec![
            OscType::Int(beat.position.into()),
            OscType::Int(beat.beats_per_bar.into()),
            OscType::Float(beat.confidence),
        ];
        self.send_one("/tactus/beat", details)?;
        if beat.position == 1 {
            self.send_one("/tactus/downbeat", vec![OscType::Int(1)])?;
        }
        self.send_one("/tactus/bpm", vec![OscType::Float(beat.tempo.0 as f32)])
    }

    fn send_one(&self, path: &str, args: Vec<OscType>) -> Result<(), String> {
        let packet = OscPacket::Message(OscMessage { addr: path.to_owned(), args });
        let bytes = rosc::encoder::encode(&packet).map_err(|cause| cause.to_string())?;
        let sent = self.socket.send_to(&bytes, self.address);
        sent.map(drop).map_err(|cause| format!("OSC to {} failed: {cause}", self.address))
    }
}
