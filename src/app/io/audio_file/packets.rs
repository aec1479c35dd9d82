//! Decodes a source a packet at a time. Damage is read as silence.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::sync::LazyLock;

use anyhow::{Context, anyhow, bail, ensure};
use symphonia::core::codecs::audio::{AudioDecoder, well_known as codecs};
use symphonia::core::codecs::registry::CodecRegistry;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::Duration;

use super::unsupported;

const ENDS_EARLY: &str = "it ends before any audio; it is cut off, or is not audio";
/// A longer jump in time is a damaged stamp, not missing audio.
const MAX_GAP_SECONDS: i64 = 10;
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
    /// How long after the film the sound starts, where the first packet's stamp says so.
    pub late_seconds: f64,
    pub damaged: u64,
    pub was_cut_off: bool,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
    read_ahead: VecDeque<Packet>,
    /// Where the next packet should start, in a format that counts its time in frames.
    next_frame: Option<i64>,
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
            late_seconds: 0.0,
            damaged: 0,
            was_cut_off: false,
            format,
            decoder,
            track_id: track.id,
            read_ahead: first.into_iter().collect(),
            next_frame: None,
            has_decoded: false,
        };
        packets.is_length_guessed = packets.is_mpeg() && track.delay.is_none();
        if let Some(first) = packets.next_packet()? {
            if first.trim_start.get() > 0 {
                packets.delay_frames = 0;
            }
            if let Some(base) = track.time_base.filter(|_| packets.format_name() == "matroska") {
                packets.late_seconds = first.pts.get().max(0) as f64 * f64::from(base.numer.get())
                    / f64::from(base.denom.get());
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
        match self.decoder.decode(&packet) {
            Ok(audio) => {
                let shape = (audio.spec().rate(), audio.spec().channels().count());
                let is_same = !self.has_decoded || shape == (self.rate_hz, self.samples.len());
                ensure!(
                    is_same,
                    "its sample rate or channel count changes part of the way through"
                );
                audio.copy_to_vecs_planar(&mut self.samples);
                (self.rate_hz, self.has_decoded) = (shape.0, true);
            }
            // Silence keeps the later beats in their places.
            Err(Error::DecodeError(_) | Error::IoError(_)) => {
                self.damaged += 1;
                let frames =
                    if self.has_decoded { packet.dur.get().min(self.rate_hz.into()) } else { 0 };
                self.samples.fill(vec![0.0; frames as usize]);
            }
            Err(error) => bail!(error),
        }
        self.fill_gap_before(&packet);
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
            for channel in &mut self.samples {
                channel.splice(..0, std::iter::repeat_n(0.0, gap as usize));
            }
        }
    }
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
        if let Some([_, _, _, _, _, _, _, _, _, channels, low, high, ..]) =
            parameters.extra_data.take().as_deref()
        {
            opus_delay = u16::from_le_bytes([*low, *high]).into();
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
