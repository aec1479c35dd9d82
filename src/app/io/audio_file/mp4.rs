//! What an MP4 or MOV file says of its sound that the decoder reads but does not act on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// A film of several hours has a smaller index than this.
const MAX_INDEX_BYTES: u64 = 1 << 27;

#[derive(Default)]
pub struct Details {
    /// The encoder's delay, or what was cut from the start.
    pub skipped_seconds: Option<f64>,
    /// The same as Apple's encoder states it.
    pub skipped_frames: Option<u64>,
    /// How long after the film the sound starts.
    pub late_seconds: f64,
    /// For the kinds of PCM that QuickTime stores either way round.
    pub is_big_endian: bool,
    /// Of its picture.
    pub frame_rate: Option<f64>,
}

/// `None` for a file of any other kind.
pub fn details(file: &mut File) -> Option<Details> {
    let index = read_index(file)?;
    let track_of = |kind: &[u8]| {
        let handler = |track| child(child(track, b"mdia")?, b"hdlr")?.get(8..12);
        let mut tracks = boxes(&index).filter(|(name, _)| name == b"trak").map(|(_, track)| track);
        tracks.find(|track| handler(track) == Some(kind))
    };
    let track = track_of(b"soun")?;
    let (late_seconds, skipped_seconds) = edits(&index, track).unwrap_or_default();
    Some(Details {
        skipped_seconds: (skipped_seconds > 0.0).then_some(skipped_seconds),
        skipped_frames: from_itunes_tag(&index),
        late_seconds,
        frame_rate: track_of(b"vide").and_then(frame_rate),
        is_big_endian: is_big_endian(track).unwrap_or(false),
    })
}

fn units_per_second(header: &[u8]) -> Option<u64> {
    number(header, if *header.first()? == 1 { 20 } else { 12 }, 4).filter(|&units| units > 0)
}

/// From the length that most frames have. A phone's vary.
fn frame_rate(track: &[u8]) -> Option<f64> {
    let table = [b"mdia", b"minf", b"stbl", b"stts"].into_iter().try_fold(track, child)?;
    let longest_run = table.get(8..)?.chunks_exact(8).max_by_key(|run| number(run, 0, 4))?;
    let units = units_per_second(child(child(track, b"mdia")?, b"mdhd")?)?;
    Some(units as f64 / number(longest_run, 4, 4)? as f64)
}

/// The length of the empty edits that come first, and where in the sound the first real one starts.
fn edits(index: &[u8], track: &[u8]) -> Option<(f64, f64)> {
    let film_units = units_per_second(child(index, b"mvhd")?)? as f64;
    let sound_units = units_per_second(child(child(track, b"mdia")?, b"mdhd")?)? as f64;
    let list = child(child(track, b"edts")?, b"elst")?;
    let (width, mut late_seconds) = (if *list.first()? == 1 { 8 } else { 4 }, 0.0);
    for edit in list.get(8..)?.chunks_exact(2 * width + 4) {
        // An empty edit starts at -1.
        if edit[width] < 0x80 {
            return Some((late_seconds, number(edit, width, width)? as f64 / sound_units));
        }
        late_seconds += number(edit, 0, width)? as f64 / film_units;
    }
    None
}

fn is_big_endian(track: &[u8]) -> Option<bool> {
    let description = [b"mdia", b"minf", b"stbl", b"stsd"].into_iter().try_fold(track, child)?;
    let (codec, entry) = boxes(description.get(8..)?).next()?;
    let is_either_way = [b"in24", b"in32", b"fl32", b"fl64"].iter().any(|name| codec == *name);
    Some(is_either_way && !entry.windows(6).any(|bytes| bytes == b"enda\0\x01"))
}

/// Apple's encoder writes hexadecimal fields, of which the second is the delay.
fn from_itunes_tag(index: &[u8]) -> Option<u64> {
    let after_name = index.windows(8).position(|bytes| bytes == b"iTunSMPB")? + 8;
    let text = String::from_utf8_lossy(child(&index[after_name..], b"data")?.get(8..)?);
    u64::from_str_radix(text.split_whitespace().nth(1)?, 16).ok()
}

fn read_index(file: &mut File) -> Option<Vec<u8>> {
    let mut start = 0u64;
    loop {
        let mut header = [0; 16];
        file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut header)).ok()?;
        let size = number(&header, 0, 4)
            .filter(|&size| size != 1)
            .or(number(&header, 8, 8))
            .filter(|&size| size >= 8)?;
        match &header[4..8] {
            // QuickTime's older files have no `ftyp`.
            name if start == 0 && !name.iter().all(u8::is_ascii_lowercase) => return None,
            b"moov" if size <= MAX_INDEX_BYTES => {
                let mut index = vec![0; size as usize - 8];
                file.seek(SeekFrom::Start(start + 8))
                    .and_then(|_| file.read_exact(&mut index))
                    .ok()?;
                return Some(index);
            }
            _ => start = start.checked_add(size)?,
        }
    }
}

fn number(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    Some(bytes.get(at..at + width)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let whole = bytes.split_off(..number(bytes, 0, 4)? as usize)?;
        Some((whole.get(4..8)?, whole.get(8..)?))
    })
}

fn child<'a>(bytes: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    boxes(bytes).find(|(name, _)| name == wanted).map(|(_, content)| content)
}
