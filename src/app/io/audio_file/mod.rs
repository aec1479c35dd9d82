//! Streams an audio file as blocks of planar samples. The content decides the format, not the name.

mod convert;
mod folders;
mod headers;
mod mp4;
mod packets;
mod unsupported;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use anyhow::{Context, bail, ensure};
pub use folders::{AUDIO_EXTENSIONS, gather};
use headers::{Findings, Source};
use packets::Packets;
use symphonia::core::io::MediaSource;

use crate::Tracker;

const MAX_CHANNELS: usize = 32;
/// Lossy formats can state a length that is a packet or two off.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.15;
/// A sound that starts later than this in its film has a damaged stamp.
const MAX_LATE_SECONDS: f64 = 3600.0;

/// What other programs need to know of a file, to lay its beats where they play it.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The encoder's delay that was taken off an MP3 or an M4A file.
    pub trimmed_seconds: f64,
    /// Of a film.
    pub frame_rate: Option<f64>,
}

/// Matroska states how long a frame lasts, in nanoseconds, near its start. So may its sound, at
/// rates that no film has.
fn matroska_frame_rate(start: &[u8]) -> Option<f64> {
    let lengths = start
        .windows(8)
        .filter_map(|bytes| bytes.strip_prefix(b"\x23\xE3\x83\x84")?.try_into().ok());
    let is_usual = |rate: &f64| {
        [24.0, 25.0, 30.0, 48.0, 50.0, 60.0].iter().any(|usual| (rate - usual).abs() < 0.07)
    };
    lengths
        .map(|bytes| 1e9 / f64::from(u32::from_be_bytes(bytes)))
        .find(is_usual)
        .filter(|_| start.starts_with(b"\x1A\x45\xDF\xA3"))
}

pub struct AudioFile {
    pub sample_rate_hz: u32,
    pub channels: usize,
    pub timing: Timing,
    /// `None` if it was not read from a file.
    file: Option<File>,
    packets: Packets,
    findings: Findings,
    /// Before the sound starts.
    silent_frames: u64,
    frames_to_skip: u64,
    decoded_frames: u64,
    has_ended: bool,
    /// Decoded and not yet handed out, by channel.
    waiting: Vec<Vec<f32>>,
    /// Of interleaved channels, the one that the next sample is for.
    next_channel: usize,
    block: Vec<Vec<f32>>,
}

/// Several formats keep their index at the end, so a pipe is first copied to a file with no name.
fn spooled(mut pipe: impl Read) -> anyhow::Result<File> {
    let mut file = tempfile::tempfile().context("no temporary file could be made for it")?;
    std::io::copy(&mut pipe, &mut file).context("it could not be copied to a temporary file")?;
    Ok(file)
}

impl AudioFile {
    /// `-` is standard input.
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        if path == Path::new("-") {
            return Self::from_file(spooled(std::io::stdin().lock())?);
        }
        if path.is_dir() {
            let is_empty = std::fs::read_dir(path).map(|_| gather(&[path.into()]) == [path])?;
            bail!(if is_empty {
                "it is a folder with no audio files in it"
            } else {
                "it is a folder, not an audio file"
            });
        }
        let file = File::open(path)?;
        Self::from_file(if file.metadata()?.is_file() { file } else { spooled(file)? })
    }

    /// The same file from its start. This one must not be read any more.
    pub fn reopened(&self) -> anyhow::Result<Self> {
        Self::from_file(self.file.as_ref().context("it cannot be read twice")?.try_clone()?)
    }

    fn from_file(mut file: File) -> anyhow::Result<Self> {
        let mut start = Vec::new();
        file.rewind().and_then(|()| (&file).take(4096).read_to_end(&mut start))?;
        ensure!(!start.is_empty(), "the file is empty");
        unsupported::container_of(&start).map_or(Ok(()), Err)?;
        let mp4 = mp4::details(&mut file).unwrap_or_default();
        let open = |is_seekable| {
            let mut source = Source::new(file.try_clone()?)?;
            source.is_seekable = is_seekable;
            let findings = source.findings;
            anyhow::Ok((Packets::open(Box::new(source), mp4.is_big_endian)?, findings))
        };
        let (packets, findings) = open(true).or_else(|error| {
            open(false).map_err(|_| unsupported::format_of(&start).unwrap_or(error))
        })?;
        let late_seconds = mp4.late_seconds + packets.late_seconds;
        let mut audio = Self::from_packets(packets, findings)?;
        let rate_hz = f64::from(audio.sample_rate_hz);
        let skipped_frames = mp4.skipped_seconds.map(|seconds| (seconds * rate_hz).round() as u64);
        audio.frames_to_skip =
            skipped_frames.or(mp4.skipped_frames).unwrap_or(audio.frames_to_skip);
        if late_seconds < MAX_LATE_SECONDS {
            audio.silent_frames = (late_seconds * rate_hz).round() as u64;
        }
        let trimmed_frames =
            skipped_frames.or(mp4.skipped_frames).unwrap_or(audio.packets.mp3_delay_frames.into());
        let frame_rate = mp4
            .frame_rate
            .or(matroska_frame_rate(&start))
            .filter(|rate| (10.0..=120.0).contains(rate));
        let timing = Timing { trimmed_seconds: trimmed_frames as f64 / rate_hz, frame_rate };
        Ok(Self { file: Some(file), timing, ..audio })
    }

    pub fn from_source(source: Box<dyn MediaSource>) -> anyhow::Result<Self> {
        Self::from_packets(Packets::open(source, false)?, Findings::default())
    }

    fn from_packets(packets: Packets, findings: Findings) -> anyhow::Result<Self> {
        let channels = findings.interleaved_channels.unwrap_or(packets.samples.len());
        ensure!(
            (1..=MAX_CHANNELS).contains(&channels),
            "it has {channels} channels, and the limit is {MAX_CHANNELS}"
        );
        let sample_rate_hz = packets.rate_hz / findings.interleaved_channels.unwrap_or(1) as u32;
        if !Tracker::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            bail!(crate::Error::SampleRate(sample_rate_hz));
        }
        let mut audio = Self {
            sample_rate_hz,
            channels,
            timing: Timing::default(),
            file: None,
            frames_to_skip: packets.delay_frames,
            packets,
            findings,
            silent_frames: 0,
            decoded_frames: 0,
            has_ended: false,
            waiting: vec![Vec::new(); channels],
            next_channel: 0,
            block: vec![Vec::new(); channels],
        };
        audio.take_packet();
        Ok(audio)
    }

    /// The next `frames`, or what is left of them. `None` at the end.
    pub fn read(&mut self, frames: usize) -> anyhow::Result<Option<&mut [Vec<f32>]>> {
        let silent = self.silent_frames.min(frames as u64) as usize;
        self.silent_frames -= silent as u64;
        let ready = loop {
            let skipped = self.frames_to_skip.min(self.ready_frames() as u64);
            self.waiting.iter_mut().for_each(|channel| _ = channel.drain(..skipped as usize));
            self.frames_to_skip -= skipped;
            if self.has_ended || silent + self.ready_frames() >= frames {
                break self.ready_frames().min(frames - silent);
            }
            self.has_ended = !self.packets.decode_next()?;
            self.take_packet();
        };
        for (block, waiting) in self.block.iter_mut().zip(&mut self.waiting) {
            block.clear();
            block.resize(silent, 0.0);
            block.extend(waiting.drain(..ready));
        }
        Ok((!self.block[0].is_empty()).then_some(&mut self.block))
    }

    /// The next `frames`, with silence after the end.
    pub fn read_padded(&mut self, frames: usize) -> anyhow::Result<&[Vec<f32>]> {
        self.read(frames)?;
        self.block.iter_mut().for_each(|channel| channel.resize(frames, 0.0));
        Ok(&self.block)
    }

    /// The last channel is the last to be filled.
    fn ready_frames(&self) -> usize {
        self.waiting[self.channels - 1].len()
    }

    fn take_packet(&mut self) {
        let ready_before = self.ready_frames();
        if self.findings.interleaved_channels.is_some() {
            for &sample in &self.packets.samples[0] {
                self.waiting[self.next_channel].push(sample);
                self.next_channel = (self.next_channel + 1) % self.channels;
            }
        } else {
            self.waiting
                .iter_mut()
                .zip(&self.packets.samples)
                .for_each(|(waiting, new)| waiting.extend(new));
        }
        self.decoded_frames += (self.ready_frames() - ready_before) as u64;
        if let Some(extra) =
            self.findings.frames.and_then(|frames| self.decoded_frames.checked_sub(frames))
        {
            let kept = self.ready_frames() - extra as usize;
            self.waiting.iter_mut().for_each(|channel| channel.truncate(kept));
            (self.decoded_frames, self.has_ended) = (self.decoded_frames - extra, true);
        }
    }

    fn stated_frames(&self) -> Option<u64> {
        let width = self.findings.interleaved_channels.unwrap_or(1) as u64;
        self.findings.frames.or(self.packets.stated_frames.map(|frames| frames / width))
    }

    pub fn fraction_read(&self) -> f64 {
        let by_bytes = || {
            let mut file = self.file.as_ref()?;
            Some(file.stream_position().ok()? as f64 / file.metadata().ok()?.len() as f64)
        };
        let stated =
            self.stated_frames().filter(|&frames| frames > 0 && !self.packets.is_length_guessed);
        stated
            .map(|frames| self.decoded_frames as f64 / frames as f64)
            .or_else(by_bytes)
            .unwrap_or(0.0)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.sample_rate_hz);
        let read = seconds(self.decoded_frames);
        let stated = self
            .stated_frames()
            .filter(|_| self.has_ended && !self.packets.is_length_guessed)
            .map(seconds);
        let length = match stated.filter(|&stated| stated > read + LENGTH_TOLERANCE_SECONDS) {
            _ if self.findings.is_unfinished => Some(format!(
                "its header was never finished, so all {read:.2} s that are there were read"
            )),
            Some(stated) => {
                Some(format!("the file is truncated: it ends at {read:.2} s of {stated:.2} s"))
            }
            None if self.findings.is_cut_off || self.packets.was_cut_off => {
                Some(format!("the file is truncated at {read:.2} s"))
            }
            None => None,
        };
        let (damaged, hole_seconds) = (self.packets.damaged, self.packets.hole_seconds);
        let damaged =
            (damaged > 0).then(|| format!("damaged audio was read as silence ({damaged} in all)"));
        let holes = (hole_seconds > 0.0).then(|| {
            format!("holes in its timestamps were read as silence ({hole_seconds:.2} s in all)")
        });
        [length, damaged, holes].into_iter().flatten()
    }
}
