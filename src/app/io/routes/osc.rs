//! Sends OSC messages over UDP. Runs on the timing thread.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

use super::claim::Claim;
use super::osc_target::OscTarget;
use crate::engine::output::Beat;

pub struct OscSender {
    socket: UdpSocket,
    address: SocketAddr,
    settings: [String; 6],
    scale_bpm: Option<[f64; 2]>,
    _claim: Claim,
}

impl OscSender {
    pub fn open(target: &OscTarget) -> Result<Self, String> {
        let (address, scale_bpm) = target.check()?;
        // Two instances may share a receiver if they say different things to it.
        let claim = Claim::on(
            &format!("OSC {address} {:?}", target.settings),
            &format!("OSC at {address}"),
        )?;
        let socket = match address {
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
        };
        let socket = socket.and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
        let socket = socket.map_err(|cause| format!("OSC could not open a socket: {cause}"))?;
        Ok(Self { socket, address, settings: target.settings.clone(), scale_bpm, _claim: claim })
    }

    pub fn send(&self, beat: &Beat) -> Result<(), String> {
        let [beat_path, downbeat_path, phrase_path, tempo_path, _, text] = &self.settings;
        let details = vec![
            OscType::Int(beat.position.into()),
            OscType::Int(beat.beats_per_bar.into()),
            OscType::Float(beat.confidence.beat),
        ];
        self.send_one(beat_path, details)?;
        if beat.position == 1 {
            self.send_one(downbeat_path, vec![OscType::Int(1)])?;
        }
        if beat.starts_phrase() {
            self.send_one(phrase_path, vec![OscType::Int(1)])?;
        }
        let bpm = beat.tempo.0;
        let tempo =
            self.scale_bpm.map_or(bpm, |[low, high]| ((bpm - low) / (high - low)).clamp(0.0, 1.0));
        let argument = match text.as_str() {
            "" => OscType::Float(tempo as f32),
            text => OscType::String(text.replace('_', " ").replace("{}", &format!("{tempo:.2}"))),
        };
        self.send_one(tempo_path, vec![argument])
    }

    fn send_one(&self, path: &str, args: Vec<OscType>) -> Result<(), String> {
        if path.is_empty() {
            return Ok(());
        }
        let packet = OscPacket::Message(OscMessage { addr: path.to_owned(), args });
        let bytes = rosc::encoder::encode(&packet).map_err(|cause| cause.to_string())?;
        let sent = self.socket.send_to(&bytes, self.address);
        sent.map(drop).map_err(|cause| format!("OSC to {} failed: {cause}", self.address))
    }
}
