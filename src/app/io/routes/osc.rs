//! Sends OSC messages over UDP.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

use super::claim::Claim;
use super::destination::{CurrentSong, Destination, Failure};
use super::osc_target::{OscSettings, OscTarget};
use crate::engine::output::{Beat, Event};
use crate::tracker::memory::song::Section;

pub struct OscSender {
    socket: UdpSocket,
    address: SocketAddr,
    settings: OscSettings,
    scale_bpm: Option<[f64; 2]>,
    needs_release: bool,
    is_playing: bool,
    _claim: Claim,
}

impl OscSender {
    /// Looking a host name up can take long.
    pub fn open(target: &OscTarget) -> Result<Self, Failure> {
        let (host, port) = target.check().and(target.host_and_port()).map_err(Failure::Mistake)?;
        // Most receivers listen on IPv4 alone.
        let found =
            (host, port).to_socket_addrs().into_iter().flatten().min_by_key(SocketAddr::is_ipv6);
        let address = found.ok_or_else(|| format!("no computer named \"{host}\" was found"))?;
        // Two instances may share a receiver if they say different things to it.
        let claim = Claim::on(
            &format!("OSC {address} {:?}", target.settings),
            &format!("OSC at {address}"),
        )?;
        let bind = || {
            let socket = match address {
                SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
                SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
            }?;
            socket.set_nonblocking(true)?;
            if address.is_ipv4() {
                socket.set_broadcast(true)?;
            }
            std::io::Result::Ok(socket)
        };
        Ok(Self {
            socket: bind().map_err(|cause| format!("a socket did not open ({cause})"))?,
            address,
            settings: target.settings.clone(),
            scale_bpm: target.scale_bpm(),
            needs_release: target.preset.needs_release,
            is_playing: false,
            _claim: claim,
        })
    }

    fn send_beat(&self, beat: &Beat) -> Result<(), String> {
        let details = vec![
            OscType::Int(beat.position.into()),
            OscType::Int(beat.beats_per_bar.into()),
            OscType::Float(beat.confidence.beat),
        ];
        self.send_one(&self.settings.beat, details)?;
        if beat.position == 1 {
            self.press(&self.settings.downbeat)?;
        }
        if beat.starts_phrase() {
            self.press(&self.settings.phrase)?;
        }
        let bpm = beat.tempo.0;
        let tempo =
            self.scale_bpm.map_or(bpm, |[low, high]| ((bpm - low) / (high - low)).clamp(0.0, 1.0));
        let argument = match self.settings.text.as_str() {
            "" => OscType::Float(tempo as f32),
            text => OscType::String(text.replace('_', " ").replace("{}", &format!("{tempo:.2}"))),
        };
        self.send_one(&self.settings.tempo, vec![argument])
    }

    fn press(&self, path: &str) -> Result<(), String> {
        let values: &[i32] = if self.needs_release && !path.contains('#') { &[1, 0] } else { &[1] };
        values.iter().try_for_each(|&value| self.send_one(path, vec![OscType::Int(value)]))
    }

    fn send_one(&self, path: &str, args: Vec<OscType>) -> Result<(), String> {
        let (path, args) = match path.split_once('#') {
            _ if path.is_empty() => return Ok(()),
            Some((path, text)) => (path, vec![OscType::String(text.replace('_', " "))]),
            None => (path, args),
        };
        let packet = OscPacket::Message(OscMessage { addr: path.to_owned(), args });
        let bytes = rosc::encoder::encode(&packet).map_err(|cause| cause.to_string())?;
        match self.socket.send_to(&bytes, self.address) {
            Err(cause) if cause.kind() != ErrorKind::WouldBlock => {
                Err(format!("nothing can be sent to {} ({cause})", self.address))
            }
            _ => Ok(()),
        }
    }
}

impl Destination for OscSender {
    fn send(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::FollowerBeat(beat) => self.send_beat(&beat),
            Event::Playing(is_playing) => {
                self.is_playing = is_playing;
                let path = if is_playing { &self.settings.start } else { &self.settings.stop };
                self.press(path)
            }
            _ => Ok(()),
        }
    }

    fn halt(&mut self) -> Result<(), String> {
        if self.is_playing { self.send(Event::Playing(false)) } else { Ok(()) }
    }

    fn cue(&mut self, section: &Section) -> Result<(), String> {
        self.send_one(
            &self.settings.section,
            vec![OscType::String(section.name.replace('\0', " "))],
        )?;
        if section.sends.starts_with('/') { self.press(&section.sends) } else { Ok(()) }
    }

    fn announce(&mut self, song: &CurrentSong) -> Result<(), String> {
        // A zero byte would end an OSC string early.
        let name = OscType::String(song.name.replace('\0', " "));
        self.send_one(&self.settings.song, vec![OscType::Int(song.number as i32), name])
    }
}
