//! Streams an audio file as blocks of planar samples. The content decides the format, not the name.

mod mp4_delay;
mod stated_length;
mod unsupported;

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;

use crate::Tracker;

const ENDS_EARLY: &str = "it ends before any audio; it is cut off, or is not audio";
const MOST_CHANNELS: usize = 32;
/// Lossy formats can state a length that is a packet or two off.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.15;
/// A longer jump in time is a damaged stamp, not missing audio.
const MOST_GAP_SECONDS: i64 = 10;

pub struct AudioFile {
    pub sample_rate_hz: u32,
    pub channels: usize,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    /// Read on opening, to be sure that there is one to read.
    first_packet: Option<Packet>,
    track_id: u32,
    stated_frames: Option<u64>,
    /// Where the samples end and other chunks may follow, if the decoder cannot tell.
    frame_limit: Option<u64>,
    frames_to_skip: u64,
    decoded_frames: u64,
    /// Where the next packet should start, in a format that counts its time in frames.
    next_packet_frame: Option<i64>,
    damaged_packets: u64,
    has_ended: bool,
    was_cut_off: bool,
    packet: Vec<Vec<f32>>,
    /// How many of `packet`'s frames have been handed out.
    packet_position: usize,
    block: Vec<Vec<f32>>,
}

impl AudioFile {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file = File::open(path)?;
        let details = file.metadata()?;
        ensure!(!details.is_dir(), "it is a folder, not an audio file");
        if !details.is_file() {
            return Self::from_source(Box::new(ReadOnlySource::new(file)));
        }
        ensure!(details.len() > 0, "the file is empty");
        let source = stated_length::Source::new(file)?;
        let (frames, is_cut_off) = (source.frames, source.is_cut_off);
        // A file that was cut off can fail checks of its length, which a stream does not get.
        let as_stream = || Self::from_source(Box::new(ReadOnlySource::new(File::open(path)?)));
        let mut audio = Self::from_source(Box::new(source)).or_else(|error| {
            as_stream().map_err(|_| unsupported::format_of(path).unwrap_or(error))
        })?;
        audio.was_cut_off |= is_cut_off;
        (audio.frame_limit, audio.stated_frames) = (frames, frames.or(audio.stated_frames));
        audio.frames_to_skip =
            mp4_delay::priming_frames(&mut File::open(path)?, audio.sample_rate_hz).unwrap_or(0);
        Ok(audio)
    }

    pub fn from_source(source: Box<dyn MediaSource>) -> anyhow::Result<Self> {
        let stream = MediaSourceStream::new(source, Default::default());
        let probed = symphonia::default::get_probe().probe(
            &Default::default(),
            stream,
            Default::default(),
            Default::default(),
        );
        let mut format = probed.map_err(|error| match error {
            Error::Unsupported(what) if what.contains("no suitable format") => {
                anyhow!("it is not WAV, RF64, AIFF, CAF, FLAC, MP3, AAC, M4A or Ogg audio")
            }
            Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
                anyhow!(ENDS_EARLY)
            }
            error => error.into(),
        })?;
        let (decoder, track_id, stated_frames) = open_track(&*format)?;
        let parameters = decoder.codec_params();
        let sample_rate_hz = parameters.sample_rate.context("it states no sample rate")?;
        if !Tracker::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            bail!(crate::Error::SampleRate(sample_rate_hz));
        }
        let stated_channels = parameters.channels.as_ref();
        let channels = stated_channels
            .map_or(decoder.last_decoded().spec().channels().count(), |channels| channels.count());
        ensure!(
            (1..=MOST_CHANNELS).contains(&channels),
            "it has {channels} channels, and the limit is {MOST_CHANNELS}"
        );
        let first_packet = format.next_packet();
        ensure!(first_packet.is_ok(), ENDS_EARLY);
        Ok(Self {
            first_packet: first_packet?,
            sample_rate_hz,
            channels,
            format,
            decoder,
            track_id,
            stated_frames,
            frame_limit: None,
            frames_to_skip: 0,
            decoded_frames: 0,
            next_packet_frame: None,
            damaged_packets: 0,
            has_ended: false,
            was_cut_off: false,
            packet: vec![Vec::new(); channels],
            packet_position: 0,
            block: vec![Vec::new(); channels],
        })
    }

    /// The next `frames`, or what is left of them. `None` at the end.
    pub fn read(&mut self, frames: usize) -> anyhow::Result<Option<&mut [Vec<f32>]>> {
        self.block.iter_mut().for_each(Vec::clear);
        while self.block[0].len() < frames && !self.has_ended {
            let end = self.packet[0].len().min(self.packet_position + frames - self.block[0].len());
            for (block, packet) in self.block.iter_mut().zip(&self.packet) {
                block.extend_from_slice(&packet[self.packet_position..end]);
            }
            self.packet_position = end;
            if end == self.packet[0].len() {
                self.decode_packet()?;
            }
        }
        Ok((!self.block[0].is_empty()).then_some(&mut self.block))
    }

    /// The next `frames`, with silence after the end.
    pub fn read_padded(&mut self, frames: usize) -> anyhow::Result<&[Vec<f32>]> {
        self.read(frames)?;
        self.block.iter_mut().for_each(|channel| channel.resize(frames, 0.0));
        Ok(&self.block)
    }

    pub fn fraction_read(&self) -> f64 {
        self.stated_frames.map_or(0.0, |stated| self.decoded_frames as f64 / stated.max(1) as f64)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.sample_rate_hz);
        let read = seconds(self.decoded_frames);
        let stated = self
            .stated_frames
            .map(seconds)
            .filter(|&stated| self.has_ended && stated > read + LENGTH_TOLERANCE_SECONDS);
        let truncated = match stated {
            Some(stated) => {
                Some(format!("the file is truncated: it ends at {read:.2} s of {stated:.2} s"))
            }
            None => self.was_cut_off.then(|| format!("the file is truncated at {read:.2} s")),
        };
        let damaged = (self.damaged_packets > 0).then(|| {
            format!("damaged audio was read as silence ({} in all)", self.damaged_packets)
        });
        truncated.into_iter().chain(damaged)
    }

    fn decode_packet(&mut self) -> anyhow::Result<()> {
        let packet = match self
            .first_packet
            .take()
            .map_or_else(|| self.format.next_packet(), |first| Ok(Some(first)))
        {
            Ok(Some(packet)) if packet.track_id != self.track_id => return Ok(()),
            Ok(Some(packet)) => packet,
            // Ogg files can be chained, as recordings of a stream are.
            Err(Error::ResetRequired) => {
                (self.decoder, self.track_id, _) = open_track(&*self.format)?;
                self.next_packet_frame = None;
                return Ok(());
            }
            Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => bail!(error),
            ending => {
                // A WAV of unknown length always ends by running out.
                let is_open_ended = self.format.format_info().short_name == "wave";
                self.has_ended = true;
                self.was_cut_off |= ending.is_err() && !is_open_ended;
                ensure!(
                    self.decoded_frames > 0 || self.damaged_packets == 0,
                    "none of its audio could be decoded"
                );
                return Ok(());
            }
        };
        match self.decoder.decode(&packet) {
            Ok(audio) => {
                let is_same = (audio.spec().rate(), audio.spec().channels().count())
                    == (self.sample_rate_hz, self.channels);
                ensure!(
                    is_same,
                    "its sample rate or channel count changes part of the way through"
                );
                audio.copy_to_vecs_planar(&mut self.packet);
            }
            // Silence keeps the later beats in their places.
            Err(Error::DecodeError(_) | Error::IoError(_)) => {
                self.damaged_packets += 1;
                let frames = if self.decoded_frames == 0 {
                    0
                } else {
                    packet.dur.get().min(self.sample_rate_hz.into())
                };
                self.packet.fill(vec![0.0; frames as usize]);
            }
            Err(error) => bail!(error),
        }
        self.fill_gap_before(&packet);
        let allowed = self.frame_limit.map_or(u64::MAX, |limit| limit - self.decoded_frames);
        let frames = allowed.min(self.packet[0].len() as u64);
        self.packet.iter_mut().for_each(|channel| channel.truncate(frames as usize));
        self.decoded_frames += frames;
        self.packet_position = frames.min(self.frames_to_skip) as usize;
        self.frames_to_skip -= self.packet_position as u64;
        Ok(())
    }

    /// FLAC and Ogg readers skip damage without a word, which only the packets' times betray.
    fn fill_gap_before(&mut self, packet: &Packet) {
        if !matches!(self.format.format_info().short_name, "flac" | "ogg") {
            return;
        }
        let length = packet.trim_start.get() + packet.dur.get() + packet.trim_end.get();
        let expected =
            self.next_packet_frame.replace(packet.pts.get().saturating_add(length as i64));
        let gap = expected.map_or(0, |expected| packet.pts.get().saturating_sub(expected));
        // Less than a packet cannot go missing; such a gap is an uneven stamp.
        if ((length as i64).max(1)..MOST_GAP_SECONDS * i64::from(self.sample_rate_hz))
            .contains(&gap)
        {
            self.damaged_packets += 1;
            for channel in &mut self.packet {
                channel.splice(..0, std::iter::repeat_n(0.0, gap as usize));
            }
        }
    }
}

/// The decoder, the track's ID and its stated length in frames.
fn open_track(
    format: &dyn FormatReader,
) -> anyhow::Result<(Box<dyn AudioDecoder>, u32, Option<u64>)> {
    let track =
        format.default_track(TrackType::Audio).context("it has no audio track in a known codec")?;
    let parameters = track
        .codec_params
        .as_ref()
        .and_then(|parameters| parameters.audio())
        .context("its audio is in an unknown codec")?;
    match symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()) {
        Ok(decoder) => Ok((decoder, track.id, track.num_frames)),
        Err(Error::Unsupported(_)) => Err(unsupported::codec(parameters.codec)),
        Err(error) => Err(error.into()),
    }
}
