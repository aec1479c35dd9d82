//! Finds the encoder's delay in an MP4 file, which the decoder reads but does not apply.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// An index larger than this is of a film, not of music.
const MOST_INDEX_BYTES: u64 = 1 << 24;

/// The frames that come before the music starts. `None` if the file does not say.
pub fn priming_frames(file: &mut File, sample_rate_hz: u32) -> Option<u64> {
    let index = read_index(file)?;
    let from_edit_list =
        boxes(&index).filter(|(name, _)| name == b"trak").find_map(|(_, track)| {
            let media = child(track, b"mdia")?;
            child(media, b"hdlr").filter(|handler| handler.get(8..12) == Some(b"soun"))?;
            let (header, edits) = (child(media, b"mdhd")?, child(child(track, b"edts")?, b"elst")?);
            let units_per_second = number(header, if header.first()? == &1 { 20 } else { 12 }, 4)?;
            let width = if edits.first()? == &1 { 8 } else { 4 };
            // An empty edit starts at -1, which is not a delay.
            let start = number(edits, 8 + width, width).filter(|&start| start < 1 << 31)?;
            (start * u64::from(sample_rate_hz)).checked_div(units_per_second)
        });
    from_edit_list.filter(|&frames| frames > 0).or_else(|| from_itunes_tag(&index))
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
            name if start == 0 && name != b"ftyp" => return None,
            b"moov" if size <= MOST_INDEX_BYTES => {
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
