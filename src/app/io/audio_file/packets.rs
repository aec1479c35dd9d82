//! Decodes a source a packet at a time. Damage is read as silence.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::ops::Range;
use std::sync::LazyLock;

use anyhow::{Context, anyhow, bail, ensure};
use symphonia::core::codecs::audio::{AudioDecoder, well_known as codecs};
use symphonia::core::codecs::registry::CodecRegistry;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::Duration;

use super::convert::Converter;
use super::unsupported;

const ENDS_EARLY: &str = "it ends before any audio; it is cut off, or is not audio";
/// A longer jump in time is a damaged stamp, not missing audio.
const MAX_GAP_SECONDS: i64 = 10;
/// A recorder can stall for longer. A shorter hole than this is an uneven stamp.
const HOLE_SECONDS: Range<f64> = 0.04..120.0;
/// An MP3 encoder pads the end with fewer packets than this.
const PADDING_PACKETS: usize = 4;
const OPUS_RATE_HZ: u32 = 48_000;

pub struct Packets {
    pub rate_hz: u32,
    /// The last packet, by channel.
    pub samples: Vec<Vec<f32>>,
    pub stated_frames: Option<u64>,
    /// An MP3 that does not state its length has it guessed from its first frames.
    pub is_length_guessed: bool,
    /// The codec's own delay, where the container does not take it off.
    pub delay_frames: u64,
    /// The delay of an MP3's encoder, which the reader takes off.
    pub mp3_delay_frames: u32,
    /// How long after the film the sound starts, where the first packet's stamp says so.
    pub late_seconds: f64,
    pub damaged: u64,
    pub hole_seconds: f64,
    pub was_cut_off: bool,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
    read_ahead: VecDeque<Packet>,
    /// Where the next packet should start, in a format that counts its time in frames.
    next_frame: Option<i64>,
    /// The length of a stamp's unit, in a format whose stamps can have holes.
    stamp_seconds: Option<f64>,
    /// There, the stamp that the next packet should have.
    next_seconds: Option<f64>,
    converter: Converter,
    has_decoded: bool,
}

impl Packets {
    /// Decodes the first packet too, which is all that tells some files' channels.
    pub fn open(source: Box<dyn MediaSource>, is_big_endian: bool) -> anyhow::Result<Self> {
        let stream = MediaSourceStream::new(source, Default::default());
        let probed = symphonia::default::get_probe().probe(
            &Default::default(),
            stream,
            Default::default(),
            Default::default(),
        );
        let mut format = probed.map_err(|error| match error {
            Error::Unsupported(what) if what.contains("no suitable format") => {
                anyhow!(
                    "it is not WAV, RF64, AIFF, CAF, FLAC, MP3, AAC, MP4, MOV, WebM or Ogg audio"
                )
            }
            Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
                anyhow!(ENDS_EARLY)
            }
            error => error.into(),
        })?;
        let (decoder, track, opus_delay) = open_track(&*format, is_big_endian)?;
        let parameters = decoder.codec_params();
        let first = format.next_packet().map_err(|_| anyhow!(ENDS_EARLY))?;
        let mut packets = Self {
            rate_hz: parameters.sample_rate.context("it states no sample rate")?,
            samples: vec![
                Vec::new();
                parameters.channels.as_ref().map_or(0, |channels| channels.count())
            ],
            stated_frames: track.num_frames,
            is_length_guessed: false,
            delay_frames: opus_delay,
            mp3_delay_frames: 0,
            late_seconds: 0.0,
            damaged: 0,
            was_cut_off: false,
            format,
            decoder,
            track_id: track.id,
            read_ahead: first.into_iter().collect(),
            next_frame: None,
            hole_seconds: 0.0,
            stamp_seconds: None,
            next_seconds: None,
            converter: Converter::default(),
            has_decoded: false,
        };
        packets.is_length_guessed = packets.is_mpeg() && track.delay.is_none();
        packets.mp3_delay_frames = track.delay.filter(|_| packets.is_mpeg()).unwrap_or(0);
        let base =
            track.time_base.filter(|_| matches!(packets.format_name(), "matroska" | "isomp4"));
        packets.stamp_seconds =
            base.map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
        if let Some(first) = packets.next_packet()? {
            if first.trim_start.get() > 0 {
                packets.delay_frames = 0;
            }
            if let Some(unit) =
                packets.stamp_seconds.filter(|_| packets.format_name() == "matroska")
            {
                // The reader has taken `CodecDelay` off the stamps, so the codec's delay lies before
                // zero. Opus states that more exactly, and Vorbis's decoder drops it.
                let start_seconds = first.pts.get() as f64 * unit;
                packets.late_seconds = start_seconds.max(0.0);
                if !matches!(
                    packets.decoder.codec_params().codec,
                    codecs::CODEC_ID_OPUS | codecs::CODEC_ID_VORBIS
                ) {
                    packets.delay_frames =
                        (-start_seconds * f64::from(packets.rate_hz)).round() as u64;
                }
            }
            packets.read_ahead.push_front(first);
        }
        while packets.decode_next()? && !packets.has_decoded {}
        Ok(packets)
    }

    fn format_name(&self) -> &str {
        self.format.format_info().short_name
    }

    fn is_mpeg(&self) -> bool {
        matches!(self.format_name(), "mp1" | "mp2" | "mp3")
    }

    fn next_packet(&mut self) -> anyhow::Result<Option<Packet>> {
        loop {
            match self
                .read_ahead
                .pop_front()
                .map_or_else(|| self.format.next_packet(), |packet| Ok(Some(packet)))
            {
                Ok(Some(packet)) if packet.track_id != self.track_id => {}
                Ok(packet) => return Ok(packet),
                // Ogg files can be chained, as recordings of a stream are.
                Err(Error::ResetRequired) => {
                    let (decoder, track, _) = open_track(&*self.format, false)?;
                    (self.decoder, self.track_id, self.next_frame) = (decoder, track.id, None);
                }
                Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    bail!(error)
                }
                Err(_) => {
                    // A WAV of unknown length always ends by running out, as does a browser's WebM.
                    let is_open_ended = self.format_name() == "wave"
                        || (self.format_name() == "matroska"
                            && self.format.media_info().duration.is_none());
                    self.was_cut_off |= !is_open_ended;
                    return Ok(None);
                }
            }
        }
    }

    /// Fills `samples`, and returns whether there was a packet to fill it from.
    pub fn decode_next(&mut self) -> anyhow::Result<bool> {
        let Some(mut packet) = self.next_packet()? else {
            self.samples.iter_mut().for_each(Vec::clear);
            ensure!(self.has_decoded || self.damaged == 0, "none of its audio could be decoded");
            return Ok(false);
        };
        if self.is_mpeg() && packet.trim_end.get() > 0 && !self.is_at_stated_end() {
            packet.trim_end = Duration::ZERO;
        }
        let channels = self.samples.len();
        let mut decoded = decode(&mut *self.decoder, &packet, &mut self.samples);
        // An MP3 decoder refuses the frames of a joined file that has another rate.
        if decoded.is_err() && self.is_mpeg() {
            let (mut fresh, ..) = open_track(&*self.format, false)?;
            decoded =
                decode(&mut *fresh, &packet, &mut self.samples).inspect(|_| self.decoder = fresh);
        }
        match decoded {
            Ok(rate_hz) if self.has_decoded => {
                self.converter.convert(&mut self.samples, rate_hz, (self.rate_hz, channels))?;
            }
            Ok(rate_hz) => (self.rate_hz, self.has_decoded) = (rate_hz, true),
            // Silence keeps the later beats in their places.
            Err(Error::DecodeError(_) | Error::IoError(_)) => {
                self.damaged += 1;
                let unit_frames =
                    self.stamp_seconds.map_or(1.0, |unit| unit * f64::from(self.rate_hz));
                let frames =
                    (packet.dur.get() as f64 * unit_frames).round().min(self.rate_hz.into());
                let frames = if self.has_decoded { frames } else { 0.0 };
                self.samples.fill(vec![0.0; frames as usize]);
            }
            Err(error) => bail!(error),
        }
        self.fill_gap_before(&packet);
        self.fill_hole_before(&packet);
        Ok(true)
    }

    /// The reader trims an MP3 at its stated length, though that may be a guess, or another file
    /// may have been joined on.
    fn is_at_stated_end(&mut self) -> bool {
        while self.read_ahead.len() < PADDING_PACKETS
            && let Ok(Some(packet)) = self.format.next_packet()
        {
            self.read_ahead.push_back(packet);
        }
        self.is_length_guessed |= self.read_ahead.len() == PADDING_PACKETS;
        !self.is_length_guessed
    }

    /// FLAC and Ogg readers skip damage without a word, which only the packets' times betray.
    fn fill_gap_before(&mut self, packet: &Packet) {
        if !matches!(self.format_name(), "flac" | "ogg") {
            return;
        }
        let length = packet.trim_start.get() + packet.dur.get() + packet.trim_end.get();
        let expected = self.next_frame.replace(packet.pts.get().saturating_add(length as i64));
        let gap = expected.map_or(0, |expected| packet.pts.get().saturating_sub(expected));
        // Less than a packet cannot go missing; such a gap is an uneven stamp.
        if ((length as i64).max(1)..MAX_GAP_SECONDS * i64::from(self.rate_hz)).contains(&gap) {
            self.damaged += 1;
            self.insert_silence(gap as usize);
        }
    }

    /// A screen or phone recording loses sound when the machine is busy, and its stamps run on.
    fn fill_hole_before(&mut self, packet: &Packet) {
        let Some(unit) = self.stamp_seconds.filter(|_| self.has_decoded) else { return };
        let (rate_hz, stamp) = (f64::from(self.rate_hz), packet.pts.get() as f64 * unit);
        let length = self.samples.first().map_or(0, Vec::len) as f64 / rate_hz;
        let mut start = self.next_seconds.unwrap_or(stamp);
        if HOLE_SECONDS.contains(&(stamp - start)) && stamp - start > 1.5 * length {
            self.insert_silence(((stamp - start) * rate_hz).round() as usize);
            (self.hole_seconds, start) = (self.hole_seconds + stamp - start, stamp);
        }
        self.next_seconds = Some(start + length);
    }

    fn insert_silence(&mut self, frames: usize) {
        for channel in &mut self.samples {
            channel.splice(..0, std::iter::repeat_n(0.0, frames));
        }
    }
}

/// Returns the packet's sample rate.
fn decode(
    decoder: &mut dyn AudioDecoder,
    packet: &Packet,
    samples: &mut Vec<Vec<f32>>,
) -> Result<u32, Error> {
    let audio = decoder.decode(packet)?;
    audio.copy_to_vecs_planar(samples);
    Ok(audio.spec().rate())
}

/// The decoder, the track, and the frames that an Opus header says to skip.
fn open_track(
    format: &dyn FormatReader,
    is_big_endian: bool,
) -> anyhow::Result<(Box<dyn AudioDecoder>, Track, u64)> {
    static CODECS: LazyLock<CodecRegistry> = LazyLock::new(|| {
        let mut registry = CodecRegistry::new();
        symphonia::default::register_enabled_codecs(&mut registry);
        registry.register_audio_decoder::<symphonia_adapter_libopus::OpusDecoder>();
        registry
    });
    let track =
        format.default_track(TrackType::Audio).context("it has no audio track in a known codec")?;
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
    let (mut parameters, mut opus_delay) =
        (parameters.context("its audio is in an unknown codec")?.clone(), 0);
    parameters.codec = match parameters.codec {
        codecs::CODEC_ID_PCM_S24LE if is_big_endian => codecs::CODEC_ID_PCM_S24BE,
        codecs::CODEC_ID_PCM_S32LE if is_big_endian => codecs::CODEC_ID_PCM_S32BE,
        codecs::CODEC_ID_PCM_F32LE if is_big_endian => codecs::CODEC_ID_PCM_F32BE,
        codecs::CODEC_ID_PCM_F64LE if is_big_endian => codecs::CODEC_ID_PCM_F64BE,
        codec => codec,
    };
    if parameters.codec == codecs::CODEC_ID_OPUS {
        // The decoder would skip the delay itself, even where the container has already done so.
        if let Some([_, _, _, _, _, _, _, _, version, channels, first, second, ..]) =
            parameters.extra_data.take().as_deref()
        {
            // MP4's `dOps` is version 0 and big-endian, unlike the header that Ogg and Matroska hold.
            let read = if *version == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
            opus_delay = read([*first, *second]).into();
            parameters
                .channels
                .get_or_insert(symphonia::core::audio::Channels::Discrete((*channels).into()));
        }
        parameters.sample_rate = Some(OPUS_RATE_HZ);
    }
    match CODECS.make_audio_decoder(&parameters, &Default::default()) {
        Ok(decoder) => Ok((decoder, track.clone(), opus_delay)),
        Err(Error::Unsupported(_)) => Err(unsupported::codec(parameters.codec)),
        Err(error) => Err(error.into()),
    }
}
