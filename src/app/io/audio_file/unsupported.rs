//! Names the formats and codecs that are not read, so that a refusal can say what to convert.

use anyhow::anyhow;
use symphonia::core::codecs::audio::{AudioCodecId, well_known};

const CODECS: [(AudioCodecId, &str); 12] = [
    // Plain mono and stereo AAC and Opus are read, so only their other kinds come here.
    (well_known::CODEC_ID_AAC, "HE-AAC or surround AAC"),
    (well_known::CODEC_ID_OPUS, "surround Opus"),
    (well_known::CODEC_ID_SPEEX, "Speex"),
    (well_known::CODEC_ID_AC3, "AC-3"),
    (well_known::CODEC_ID_EAC3, "E-AC-3"),
    (well_known::CODEC_ID_DCA, "DTS"),
    (well_known::CODEC_ID_TRUEHD, "TrueHD"),
    (well_known::CODEC_ID_WMA, "WMA"),
    (well_known::CODEC_ID_WAVPACK, "WavPack"),
    (well_known::CODEC_ID_MONKEYS_AUDIO, "Monkey's Audio"),
    (well_known::CODEC_ID_MUSEPACK, "Musepack"),
    (well_known::CODEC_ID_TTA, "TTA"),
];

const SIGNATURES: [(&[u8], &str); 10] = [
    (b"\x30\x26\xB2\x75", "WMA"),
    (b"wvpk", "WavPack"),
    (b"MAC ", "Monkey's Audio"),
    (b"TTA1", "TTA"),
    (b"\x0B\x77", "AC-3"),
    (b"riff", "Wave64"),
    (b".snd", "Sun AU"),
    (b"#!AMR", "AMR"),
    (b"DSD ", "DSD"),
    (b"MThd", "MIDI"),
];

pub fn codec(id: AudioCodecId) -> anyhow::Error {
    match CODECS.iter().find(|(known, _)| *known == id) {
        Some((_, name)) => refusal("codec", name),
        None => refusal("codec", &format!("number {id}")),
    }
}

/// Asked before a file is opened, since the MP3 reader would find stray frames in these.
pub fn container_of(start: &[u8]) -> Option<anyhow::Error> {
    // Each packet of a transport stream starts with the same byte, after a time stamp on a disc.
    let has_packets = |first: usize, size: usize| {
        (0..5).all(|packet| start.get(first + packet * size) == Some(&0x47))
    };
    let name = match start {
        [b'R', b'I', b'F', b'F', _, _, _, _, b'A', b'V', b'I', ..] => "AVI",
        [b'F', b'L', b'V', 1, ..] => "FLV",
        [0, 0, 1, 0xBA, ..] => "MPEG-PS",
        _ if has_packets(0, 188) || has_packets(4, 192) => "MPEG-TS",
        _ => return None,
    };
    Some(refusal("container", name))
}

/// For a file that did not open, if its first bytes say why.
pub fn format_of(start: &[u8]) -> Option<anyhow::Error> {
    let signed = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature));
    signed
        .map(|(_, name)| refusal("format", name))
        .or_else(|| Some(refusal("codec", &wav_codec(start)?)))
}

fn wav_codec(start: &[u8]) -> Option<String> {
    let chunks = start.get(8..)?.strip_prefix(b"WAVE")?;
    let tag_at = chunks.windows(4).position(|name| name == b"fmt ")? + 8;
    match u16::from_le_bytes(*chunks.get(tag_at..)?.first_chunk()?) {
        // PCM, float, ADPCM, A-law, mu-law and their extensible form are read.
        1..=3 | 6 | 7 | 0x11 | 0xFFFE => None,
        0x31 => Some("GSM in WAV".into()),
        0x50 | 0x55 => Some("MPEG audio in WAV".into()),
        tag => Some(format!("WAV format {tag:#06x}")),
    }
}

fn refusal(kind: &str, name: &str) -> anyhow::Error {
    anyhow!(
        "its {kind}, {name}, is not supported; convert it to plain WAV or FLAC, as with `ffmpeg -i FILE -vn FILE.flac`"
    )
}
