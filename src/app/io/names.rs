//! Finds a device by its name.
//!
//! A name that was saved or picked from a menu must match whole, or a missing "MIDI 1" would fall
//! back on "MIDI 10". Only a name that was typed on the command line may be a part of one.

use std::sync::Mutex;

use crate::app::threads::locked;

static TYPED: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// For the rest of this process, `typed` also stands for names that contain it.
pub fn allow_as_part(typed: &str) {
    locked(&TYPED).push(typed.into());
}

pub fn matches(name: &str, wanted: &str) -> bool {
    let (lower, part) = (name.to_lowercase(), wanted.to_lowercase());
    // Even a part does not end in the middle of a number.
    let ends_well = |(start, _): (usize, &str)| {
        let is_digit = |c: char| c.is_ascii_digit();
        !(part.ends_with(is_digit) && lower[start + part.len()..].starts_with(is_digit))
    };
    name == wanted
        || (locked(&TYPED).iter().any(|typed| typed == wanted)
            && lower.match_indices(&part).any(ends_well))
}
