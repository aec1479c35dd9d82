//! Reads lists as people keep them.

use super::columns::Column;
use super::table::Table;
use super::text::{decode, to_csv};
use super::*;

fn songs(text: &str) -> Vec<Song> {
    Table::guess(text).read().unwrap_or_else(|error| panic!("{text}: {error}")).songs
}

fn read(text: &str) -> Vec<String> {
    let cells = |song: &Song| {
        [Column::Name, Column::Tempo, Column::Metre].map(|column| column.text(song)).join("|")
    };
    songs(text).iter().map(cells).collect()
}

#[test]
fn a_list_is_read_however_it_was_kept() {
    for text in [
        "Route 66\t92.5\t6/8\nHello, Goodbye\t126\n",
        "1\tRoute 66\t92,5\t6/8\r\n2\tHello, Goodbye\t126 bpm\r\n\t\t\r\n",
        "\u{FEFF}Friday at the Crown\n\nNo.;BPM;Song;Key;Time sig.\n1;92,5;Route 66;G;6/8\n2;126;Hello, Goodbye;C;\n",
        "sep=,\nTitle,Tempo,Meter,Time\nRoute 66,\"92,5\",6/8,3:10\n\"Hello, Goodbye\",126,,\n",
        "Route 66,92.5,6/8\n\"Hello, Goodbye\",126\n",
        "1. Route 66 - 92,5 - 6/8\n2. Hello, Goodbye (126 BPM)\n",
        "- Route 66 92.5bpm 6/8\r- Hello, Goodbye  126",
        "Route 66 92.5 bpm 6/8 slow start\nHello, Goodbye\t126\n",
        "| TUNE | CLICK BPM | TIME |\n|---|---|---|\n| Route 66 | 92.5 | 6/8 |\n\n| Hello, Goodbye | 126 | |\n",
        "Song,Tempo (approx),Time\n\"Route 66,~92.5,6/8\n\"Hello, Goodbye\",126 swing,\n",
    ] {
        assert_eq!(read(text), ["Route 66|92.5|6/8", "Hello, Goodbye|126|"], "{text}");
    }
}

#[test]
fn columns_are_told_apart_by_their_values_too() {
    for text in [
        "Song,BPM,,Song,BPM\nOne,100,,Song 2,130\n",
        "One,100,,Song 2,130\n",
        "One,100\nSong 2,130\n",
        "Title,Track,BPM\nOne,1,100\nSong 2,2,130\n",
        "Song,Name,BPM\nOne,Ann,100\nSong 2,Bob,130\n",
        "Name,Song,BPM\nAnn,One,100\nBob,Song 2,130\n",
        "Titel;Tempo;Time\nOne;100;4\nSong 2;130;3\n",
        "Set 1\nSong,BPM\nOne,100\n,\nSong,BPM\nSong 2,130\n",
        // As Rekordbox exports a playlist, and as a playlist tool does.
        "#\tArtwork\tTrack Title\tArtist\tBPM\tTime\tKey\n1\t\tOne\tAnn\t100.00\t04:10\tAm\n2\t\tSong 2\tBob\t130.00\t02:02\tF\n",
        "\"Track URI\",\"Track Name\",\"Album Name\",\"Popularity\",\"Tempo\"\n\"a:1\",\"One\",\"A\",\"77\",\"100.02\"\n\"a:2\",\"Song 2\",\"B\",\"81\",\"129.98\"\n",
    ] {
        assert_eq!(read(text), ["One|100|", "Song 2|130|"], "{text}");
    }
}

#[test]
fn a_number_in_a_name_is_no_tempo() {
    let names = ["Route 66", "1999", "Song 2", "December, 1963", "Song 2 (Live)"];
    assert_eq!(read(&names.join("\n")), names.map(|name| format!("{name}||")));
    assert_eq!(read("December, 1963 - 105\n"), ["December, 1963|105|"]);
}

#[test]
fn ruled_lines_are_skipped_and_full_width_digits_are_read() {
    assert_eq!(read("```\nSong,BPM\n---,---\n夜,１３０\n```"), ["夜|130|"]);
}

#[test]
fn a_value_that_cannot_be_read_is_refused_with_its_line() {
    for (text, reason) in [
        ("Name,Tempo\nA,120\n\nB,fast\n", "Line 4: Target Tempo takes"),
        ("A\t120\t06-Aug\n", "Line 1: Metre takes"),
        ("A\nB 300 bpm\n", "Line 2: Target Tempo takes"),
        ("\n\n", "no songs"),
    ] {
        assert!(Table::guess(text).read().err().unwrap().contains(reason), "{text}");
    }
}

#[test]
fn excels_encodings_are_read_and_other_files_are_refused() {
    assert_eq!(decode(b"D\xE9j\xE0 \x96").unwrap(), "Déjà –");
    assert_eq!(decode(b"\xFF\xFED\0\xE9\0").unwrap(), "Dé");
    assert!(decode(b"PK\x03\x04\0\0").unwrap_err().contains("not text"));
}

#[test]
fn six_four_is_not_six_eight_and_a_compound_tempo_says_how_it_was_read() {
    let imported =
        Table::guess("Song,BPM,Metre\nA,120,6/4\nB,180,6/8\nC,90 quarters,6/8\nD,300,12/8\n")
            .read()
            .unwrap();
    assert_eq!((imported.songs[0].beats_per_bar, imported.songs[0].is_compound), (3, false));
    let expected = [
        "2 bars of 3",
        "eighths (a beat of 60) or quarters",
        "quarters (a beat of 60).",
        "(a beat of 100).",
    ];
    assert_eq!(imported.remarks.len(), expected.len());
    imported
        .remarks
        .iter()
        .zip(expected)
        .for_each(|(remark, words)| assert!(remark.contains(words), "{remark}"));
}

#[test]
fn a_count_in_that_is_off_stays_off() {
    let setlist = Setlist::default();
    for (current, bars) in [(1, 0), (2, 2)] {
        setlist.set(Songs { songs: songs("Song,Count-in\nA,Off\nB,\n"), current });
        assert_eq!(
            setlist.apply(Settings { count_in_bars: 2, ..Settings::default() }).count_in_bars,
            bars
        );
    }
}

#[test]
fn an_exported_list_reads_back_and_its_names_stay_text() {
    let mut list = songs("=1+1\t92.5\t12/8\t2\n'=x\nDéjà \"Vu\"; B♭\t\t7\n夜に駆ける\t130\n");
    assert!(decode(&to_csv(&list).unwrap()).unwrap().contains("\n'=1+1,92.5,'12/8,2\n"));
    let cells =
        ["Song", "90 quarters", "6/8", "off", "on", "pc 5 ch 10", "yes", "+capo 2, \"soft\""];
    Column::ALL
        .into_iter()
        .zip(cells)
        .for_each(|(column, cell)| _ = column.read(cell, &mut list[1]).unwrap());
    assert_eq!(songs(&decode(&to_csv(&list).unwrap()).unwrap()), list);
}
