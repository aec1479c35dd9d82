//! The tab that edits the setlist's current song.

use nice_plug::params::persist::PersistentField;

use super::Context;
use super::listening::performing;
use crate::app::editor::form::{Rows, button, menu, text};
use crate::app::instance::setlist::{MAX_SONGS, Song, Songs};
use crate::engine::settings::{Control, Id};

pub fn rows(context @ Context { shared, params, .. }: Context) -> Rows {
    let list = params.setlist.songs();
    let change = move |edit: &dyn Fn(&mut Songs)| {
        let mut list = params.setlist.songs();
        edit(&mut list);
        params.setlist.set(list);
        shared.mark_changed();
    };
    let song = list.current_song().cloned();
    let current = list.title(list.current);
    let titles =
        move || (0..=list.songs.len()).map(|number| (list.title(number), number)).collect();
    let top = vec![
        menu(
            "Current song",
            current,
            titles,
            "Program Change 0 is the first song.",
            move |number| {
                shared.go_to_song(number).into_iter().for_each(|gesture| shared.perform(gesture));
            },
        )
        .wide(2.5),
        performing(context, Control::of(Id::PreviousSong)),
        performing(context, Control::of(Id::NextSong)),
        button("Add", false, "A new song after this one.", move || change(&add)),
        button("Move up", false, "Swap this song with the one before.", move || change(&move_up)),
        button("Remove", false, "Take this song off the list.", move || change(&remove)),
    ];
    let Some(song) = song else { return [top, Vec::new()] };

    let edit = move |edit: &dyn Fn(&mut Song)| {
        change(&|list| list.songs.get_mut(list.current.wrapping_sub(1)).into_iter().for_each(edit));
    };
    let or = |none: &str, value: u8| if value == 0 { none.to_owned() } else { value.to_string() };
    let options = move |values: &'static [u8]| {
        move || values.iter().map(|&value| (or("As set", value), value)).collect()
    };
    let set_tempo = move |typed: String| match typed.trim().parse::<f32>() {
        Ok(bpm) => edit(&|song| song.target_bpm = bpm.round().clamp(50.0, 220.0) as u8),
        Err(_) if typed.trim().is_empty() => edit(&|song| song.target_bpm = 0),
        Err(_) => {}
    };
    let bottom = vec![
        text("Name", song.name, "", move |name| edit(&|song| song.name = name.clone())).wide(2.5),
        text("Target BPM", or("", song.target_bpm), "as set", set_tempo),
        menu(
            "Beats a bar",
            or("As set", song.beats_per_bar),
            options(&[0, 2, 3, 4, 5, 7]),
            "This song's metre.",
            move |beats| edit(&|song| song.beats_per_bar = beats),
        ),
        menu(
            "Count-in bars",
            or("As set", song.count_in_bars),
            options(&[0, 1, 2]),
            "This song's count-in.",
            move |bars| edit(&|song| song.count_in_bars = bars),
        ),
    ];
    [top, bottom]
}

fn add(list: &mut Songs) {
    if list.songs.len() < MAX_SONGS {
        list.songs.insert(list.current, Song { name: "New song".into(), ..Song::default() });
        list.current += 1;
    }
}

fn move_up(list: &mut Songs) {
    if list.current > 1 {
        list.songs.swap(list.current - 2, list.current - 1);
        list.current -= 1;
    }
}

fn remove(list: &mut Songs) {
    if list.current > 0 {
        list.songs.remove(list.current - 1);
    }
}
