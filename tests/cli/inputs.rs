//! Delimited text as people save it.

use crate::support::*;
use itertools::Itertools;
use std::io::Write;

const RECORDINGS: &str = "
steps:
  load: {use: recordings, folder: data, time: time, channels: [x]}
  features: {use: samples}
";
const TABLE: &str = "steps: {features: {use: table, file: table.csv}}";
const METADATA: &str = "
steps:
  load: {use: recordings, folder: data, rate: 1, metadata: {file: people.csv, key: id}}
  features: {use: metadata, columns: [weight]}
";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn run(study: &str, files: &[(&str, &[u8])], sets: &[&str]) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    files
        .iter()
        .for_each(|(name, content)| sandbox.write(name, content));
    let ran = sandbox.run(study, sets);
    (sandbox, ran)
}

fn recording(text: &str, sets: &[&str]) -> (Sandbox, Ran) {
    run(RECORDINGS, &[("data/a/p.csv", text.as_bytes())], sets)
}

fn table(text: &str, sets: &[&str]) -> (Sandbox, Ran) {
    run(TABLE, &[("table.csv", text.as_bytes())], sets)
}

fn with_metadata(text: &str, sets: &[&str]) -> (Sandbox, Ran) {
    run(
        METADATA,
        &[
            ("data/a/01.csv", b"x\n1\n2\n"),
            ("data/people.csv", text.as_bytes()),
        ],
        sets,
    )
}

#[track_caller]
fn succeeded((sandbox, ran): (Sandbox, Ran)) -> Sandbox {
    ran.succeeds();
    sandbox
}

fn column(sandbox: &Sandbox, name: &str) -> String {
    sandbox
        .csv("tables/features.csv")
        .iter()
        .map(|row| &row[name])
        .join(" ")
}

/// The first row's samples, with `nan` where one is missing.
fn samples(sandbox: &Sandbox) -> String {
    let row = &sandbox.csv("tables/features.csv")[0];
    let sample = |place| {
        ["", "x_"]
            .map(|prefix| format!("{prefix}{place}"))
            .into_iter()
            .find(|name| row.contains_key(name))
    };
    (0..)
        .map_while(sample)
        .map(|name| number(row, &name))
        .join(" ")
        .to_lowercase()
}

/// A recording that counts from 1 at these times.
fn timed(times: &[&str]) -> String {
    format!(
        "time;x\n{}",
        times
            .iter()
            .zip(1..)
            .map(|(time, value)| format!("{time};{value}\n"))
            .join("")
    )
}

#[test]
fn every_dialect_gives_the_same_samples() {
    let clean = "time,x\n0,1.5\n1,1200\n2,-3\n";
    let mut files = [
        clean,
        "\u{feff}time,x\r\n0,1.5\r\n1,1200\r\n2,-3",
        "time,x\r0,1.5\r1,1200\r2,-3\r",
        "time;x\n0;1,5\n1;1.200\n2;-3\n",
        "time\tx\n0\t1.5\n1\t1,200\n2\t−3\n",
        " time    x\n 0     1,5\n 1    1200\n 2      -3\n",
        "sep=:\ntime:x\n0:1.5\n1:1 200\n2:-3\n",
        "\"time\",\"x\",note\n\"0\",\"1,5\",\"two\nlines\"\n1,1200,\"a \"\"b\"\", c\"\n2,-3,a;b\n",
        "Study 7, wave 2\nRate,1\n\n TIME , X ,,\n0,1.5,,289.6\n\n1,1200\n,,,\n2,-3,,,\n",
        "time,x\n0,1.5,checked\n1,1200,,7\n2,-3\nEnd of data\n",
    ]
    .map(|text| text.as_bytes().to_vec())
    .to_vec();
    files.extend([
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
    ]);
    files.extend([
        gzip(clean.as_bytes()),
        [b"Caf\xe9\n", clean.as_bytes()].concat(),
    ]);
    for (file, name) in files.iter().zip(
        ["data/a/p.csv", "data/a/p.CSV", "data/a/p.csv.gz"]
            .into_iter()
            .cycle(),
    ) {
        println!("{}", String::from_utf8_lossy(file));
        assert_eq!(
            samples(&succeeded(run(RECORDINGS, &[(name, file)], &[]))),
            "1.5 1200 -3"
        );
    }
}

#[test]
fn the_header_is_found_without_names_to_go_by() {
    for (text, expected) in [
        ("Title\nx\n1,5\n2\n3,25\n", "1.5 2 3.25"),
        ("Made by hand, twice\n# x\n1\n2\n3\n", "1 2 3"),
        ("Device,A7\nx,note\n1,a\n,\n3,b\n", "1 nan 3"),
        ("x\n1\n\"\"\n3\n", "1 nan 3"),
    ] {
        let sandbox = succeeded(recording(
            text,
            &["load.time=null", "load.rate=1", "load.channels=null"],
        ));
        assert_eq!(samples(&sandbox), expected, "{text}");
    }
    let sandbox = succeeded(recording("x\n1\n\n3\n", &["load.time=null", "load.rate=1"]));
    assert!(sandbox.warnings().contains("Blank lines were skipped"));
}

#[test]
fn guesses_are_reported_with_the_data_and_not_as_warnings() {
    let file = b"Caf\xe9\ntime;x\n18/3/2003 15:00;1,5\n18/3/2003 15:01;2\n";
    let sandbox = succeeded(run(RECORDINGS, &[("data/a/p.csv", file)], &[]));
    for guess in [
        "Windows-1252",
        "semicolons",
        "below 1 line",
        "mark is a comma",
        "read day first",
    ] {
        assert!(sandbox.read("out/report.html").contains(guess), "{guess}");
    }
    assert_eq!(sandbox.warnings(), "");
}

#[test]
fn missing_values_have_many_spellings() {
    let cells = ["1", "", " ", "NA", "NaN", "N/A", "null", "#N/A", "2"];
    let text = format!(
        "time,x\n{}",
        cells
            .iter()
            .enumerate()
            .map(|(time, x)| format!("{time},{x}\n"))
            .join("")
    );
    assert_eq!(
        samples(&succeeded(recording(&text, &[]))),
        format!("1 {}2", "nan ".repeat(7))
    );
}

#[test]
fn what_cannot_be_read_is_an_error_with_its_line() {
    for (text, phrase) in [
        (
            "time,x\r\n\r\n0,oops\r\n1,2\r\n",
            "line 3: `oops` in column `x` is not a number",
        ),
        (
            "time,\"x\"\r\r0,1\r1,-inf\r",
            "line 4: `-inf` in column `x` is infinite",
        ),
        (
            "time,x\n0,1e999\n1,2\n",
            "line 2: `1e999` in column `x` is infinite",
        ),
        (
            "time;x\n0;1,5\n1;2.5\n",
            "line 3: `2.5` in column `x` has the other decimal mark",
        ),
        ("time,x\n0,1\n1,1,234\n2,3\n", "line 3 has 3 cells"),
        ("time x y\n0 1 2\n1 2\n2 3 4\n", "line 3 has 2 cells"),
        (
            "time,x,note\n0,1,\"a\n1,2,\"b\n2,3,c\n",
            "line 2: a quote is opened and not closed",
        ),
        (
            "time,x,x\n0,1,2\n1,2,3\n",
            "columns 2 and 3 are both named `x`",
        ),
        ("time,x\n", "no rows"),
        ("GIF\0\0 and so on", "not text"),
    ] {
        recording(text, &[]).1.exits(2, &["p.csv", phrase]);
    }
}

#[test]
fn a_mark_that_could_be_either_matters_only_where_it_is_used() {
    let either = "time\tx\ty\n0\t5\t7\n1\t1,234\t8\n";
    recording(either, &[])
        .1
        .exits(2, &["p.csv", "line 3: `1,234`", "`decimal`"]);
    recording("time;x\n0;5\n1;1.234\n", &[])
        .1
        .exits(2, &["line 3: `1.234`", "`decimal`"]);
    recording(either, &["load.channels=[y]"]).1.succeeds();
    assert_eq!(
        samples(&succeeded(recording(either, &["load.decimal=point"]))),
        "5 1234"
    );
    assert_eq!(
        samples(&succeeded(recording(either, &["load.decimal=comma"]))),
        "5 1.234"
    );
    assert_eq!(
        samples(&succeeded(recording(&either.replace('7', "0,5"), &[]))),
        "5 1.234"
    );

    let people = "ID;Weight;age\n1;1.234;30\n";
    with_metadata(people, &[])
        .1
        .exits(2, &["people.csv: line 2: `1.234`", "`metadata.decimal`"]);
    with_metadata(people, &["features.columns=[age]"])
        .1
        .succeeds();
    let sandbox = succeeded(with_metadata(people, &["load.metadata.decimal=comma"]));
    assert_eq!(
        number(&sandbox.csv("tables/features.csv")[0], "weight"),
        1234.0
    );
}

#[test]
fn every_form_of_time_gives_the_same_clock() {
    let check = |text: &str, sets: &[&str], date: &str, hour: usize| {
        println!("{text}");
        let study = "steps: {load: {use: recordings, folder: data, time: time}, features: {use: daily_profile}}";
        let sandbox = succeeded(run(study, &[("data/a/p.csv", text.as_bytes())], sets));
        let report = sandbox.read("out/report.html");
        assert!(
            report.contains(&format!("beginning at {date}")) && report.contains("every 1h"),
            "{report}"
        );
        let row = &sandbox.csv("tables/features.csv")[0];
        let at_hour = row
            .keys()
            .find(|name| name.contains(&format!("{hour:02}")))
            .unwrap();
        assert_eq!(number(row, at_hour), 1.0, "{row:?}");
    };
    for times in [
        ["2003-03-18 15:00:00", "2003-03-18 16:00:00"],
        ["2003-03-18T15:00:00.000Z", "2003-03-18T16:00:00Z"],
        ["2003-03-18T15:00:00+01:00", "2003-03-18 16:00:00 +0100"],
        ["18/3/2003 15:00", "18/3/2003 16:00"],
        ["03-18-2003 3:00 PM", "03-18-2003 4:00 PM"],
        ["18.03.2003 15:00:00", "18.03.2003, 16:00"],
        ["18-Mar-03 15:00", "March 18, 2003 4:00pm"],
        ["1047999600", "1048003200"],
        ["1047999600000", "1048003200000"],
        ["37698.625", "37698.66667"],
    ] {
        check(&timed(&times), &[], "2003-03-18", 15);
    }
    check(
        "day,at,x\n18.03.2003,15:00,1\n18.03.2003,16:00,2\n",
        &["load.time=[day, at]"],
        "2003-03-18",
        15,
    );
    check(
        &timed(&["7/5/2003 23:00", "8/5/2003 0:00"]),
        &[],
        "2003-05-07",
        23,
    );
    check(
        &timed(&["7/5/2003 11:00 PM", "7/6/2003 12:00 AM"]),
        &[],
        "2003-07-05",
        23,
    );
    check(
        &timed(&["18/03/03 23:00", "19/03/03 00:00"]),
        &[],
        "2003-03-18",
        23,
    );
    check(
        &timed(&["7/5/2003 15:00", "7/5/2003 16:00"]),
        &["load.date_order=month_first"],
        "2003-07-05",
        15,
    );
}

#[test]
fn times_that_are_unclear_name_the_line_and_the_fix() {
    let minutes = |last| {
        [
            "2003-03-18 15:00",
            "2003-03-18 15:01",
            "2003-03-18 15:02",
            last,
        ]
    };
    for (times, phrases) in [
        (
            &["7/5/2003 15:00", "7/5/2003 16:00"][..],
            ["line 2", "`date_order`"],
        ),
        (
            &["1/1/2003", "1/2/2003", "1/3/2003"],
            ["line 2", "`date_order`"],
        ),
        (
            &["18/3/2003 15:00", "3/18/2003 16:00"],
            ["line 3", "another order"],
        ),
        (&["43200.00", "43200.01"], ["line 2", "`time_unit`"]),
        (&["15:00", "noon"], ["line 3", "not a time of day"]),
        (&["1", "1", "1", "2", "2", "2"], ["line 3", "`rate`"]),
        (&minutes("2003-02-30 15:03"), ["line 5", "not a date"]),
        (&minutes("2033-03-18 15:03"), ["line 5:", "100 times"]),
        (&minutes("1003-03-18 15:03"), ["line 5:", "100 times"]),
    ] {
        recording(&timed(times), &[]).1.exits(2, &phrases);
    }
}

#[test]
fn uneven_times_are_mended_with_a_warning() {
    for (times, expected, warning) in [
        (&["2", "0", "1", "3"][..], "2 3 1 4", "sorted"),
        (&["0", "1", "2", "5", "6"], "1 2 3 nan nan 4 5", "Gaps"),
        (&["0", "1", "2", "1", "2", "3"], "1 2 3 6", "first row"),
        (
            &["0", "1.1", "1.9", "3.05", "4"],
            "1 2 3 4 5",
            "nearest even step",
        ),
    ] {
        let sandbox = succeeded(recording(&timed(times), &[]));
        assert_eq!(samples(&sandbox), expected);
        assert!(
            sandbox.warnings().contains(warning)
                && sandbox.warnings().matches("in 1 file").count() == 1,
            "{}",
            sandbox.warnings()
        );
    }
}

#[test]
fn a_clock_rounded_in_print_has_only_its_true_gaps() {
    for (rate, decimals) in [(128.0, 6), (128.0, 3), (400.0, 3), (30.0, 2)] {
        let line = |sample| format!("{:.decimals$},1\n", 181.75 + f64::from(sample) / rate);
        let text = format!("time,x\n{}", (0..3000).chain(3007..6000).map(line).join(""));
        let report = succeeded(recording(&text, &["features.keep=['0']"])).read("out/report.html");
        assert!(
            report.contains(&format!("at {rate} Hz")) && report.contains("Of 6,000 samples, 7 ("),
            "{rate} Hz"
        );
    }
}

#[test]
fn labels_that_differ_in_case_or_padding_are_one_class() {
    let (plain, sets) = (
        b"time,x\n0,1\n1,2\n",
        [
            "load.files='{subject}.csv'",
            "load.metadata={file: m.txt, key: id}",
        ],
    );
    for outcome in [
        table("subject,label,x\na,Control,1\nb,control ,2\n", &[]),
        run(
            RECORDINGS,
            &[
                ("data/Control/p.csv", plain),
                ("data/control /q.csv", plain),
            ],
            &[],
        ),
        run(
            RECORDINGS,
            &[
                ("data/p.csv", plain),
                ("data/q.csv", plain),
                ("data/m.txt", b"id,Label\np,Control\nq,control\n"),
            ],
            &sets,
        ),
        run(
            RECORDINGS,
            &[
                ("data/p.csv", b"time,x,label\n0,1,Control\n1,2,Control\n"),
                ("data/q.csv", b"time,x,label\n0,1,control\n1,2,CONTROL\n"),
            ],
            &sets[..1],
        ),
    ] {
        let sandbox = succeeded(outcome);
        assert_eq!(column(&sandbox, "label"), "control control");
        assert!(sandbox.warnings().contains("one class"));
    }
}

#[test]
fn totals_and_other_code_pages_do_not_pass_unnoticed() {
    let sandbox = succeeded(table("subject,label,x\np,a,1\nq,b,2\nTotal,,3\n```\n", &[]));
    assert_eq!(column(&sandbox, "subject"), "p q");
    assert!(sandbox.warnings().contains("totals"));
    let sandbox = succeeded(run(
        TABLE,
        &[("table.csv", b"subject,label,x\np,\xc4\xf3\xe2\xe5,1\n")],
        &[],
    ));
    assert!(sandbox.warnings().contains("garbled"));
    let mixed = ["subject,label,x\np,été,1\n".as_bytes(), b"q,\xe9t\xe9,2\n"].concat();
    run(TABLE, &[("table.csv", &mixed)], &[])
        .1
        .exits(2, &["line 3 is not UTF-8"]);
}

#[test]
fn clutter_is_ignored_and_files_must_agree() {
    let plain = &b"time,x\n0,1\n1,2\n"[..];
    let clutter = [
        "data/a/p.csv",
        "data/a/.DS_Store",
        "data/a/._p.csv",
        "data/a/~$p.xlsx",
        "data/a/Thumbs.db",
    ];
    let sandbox = succeeded(run(
        RECORDINGS,
        &clutter.map(|name| (name, plain)),
        &["load.files='{label}/{subject}'"],
    ));
    assert_eq!(column(&sandbox, "subject"), "p.csv");
    run(RECORDINGS, &[("data/a/p.txt", plain)], &[])
        .1
        .exits(2, &["{label}/{subject}.csv", "data", "a/p.txt"]);
    let files = [
        ("data/a/p.csv", plain),
        ("data/a/q.csv", b"time,x\n0,1\n2,2\n"),
    ];
    run(RECORDINGS, &files, &[])
        .1
        .exits(2, &["different rates", "a/p", "a/q", "`resample`"]);
    let files = [
        ("data/a/p.csv", plain),
        ("data/a/q.csv", b"time,x,y\n0,1,1\n1,2,2\n"),
    ];
    run(RECORDINGS, &files, &["load.channels=null"])
        .1
        .exits(2, &["different channels", "a/p", "a/q"]);
    run(RECORDINGS, &files, &[]).1.succeeds();
}

#[test]
fn a_subject_absent_or_doubled_in_the_metadata_matters_once_it_is_used() {
    for (people, phrase) in [
        ("id,weight\n2,70\n", "is missing from"),
        ("id,weight\n1,70\n01,80\n", "more than once"),
    ] {
        with_metadata(people, &[])
            .1
            .exits(2, &[phrase, "people.csv"]);
        with_metadata(people, &["features={use: samples}"])
            .1
            .succeeds();
    }
}

#[test]
fn an_experiment_file_may_be_utf16_with_crlf() {
    let sandbox = succeeded(table("subject,label,x\na,b,1\n", &[]));
    sandbox.write(
        "wide.yaml",
        utf16(
            &format!("\u{feff}title: Café\r\n{TABLE}\r\n"),
            u16::to_le_bytes,
        ),
    );
    sandbox.run_file("wide.yaml", &[]).succeeds();
    assert!(sandbox.read("out/report.html").contains("Café"));
}

#[test]
fn gzip_that_is_cut_or_expands_too_far_is_refused() {
    let member = gzip(&vec![b'0'; 1 << 20]);
    run(TABLE, &[("table.csv", &member.repeat(1000))], &[])
        .1
        .exits(2, &["100 times its size"]);
    run(TABLE, &[("table.csv", &member[..100])], &[])
        .1
        .exits(2, &["damaged"]);
}

#[test]
fn a_table_in_a_random_dialect_reads_back_equal() {
    for seed in 0..80 {
        let mut noise = Noise::new(seed);
        let separator = [",", ";", "\t", "|", "  "][noise.below(5)];
        let (mark, thousands) = [
            (".", ""),
            (",", ""),
            (".", ","),
            (",", "."),
            (",", "\u{a0}"),
        ][noise.below(5)];
        let (ending, quote_all) = (["\n", "\r\n", "\r"][noise.below(3)], noise.below(4) == 0);
        let missing =
            ["NA", "#N/A", "null", ""][noise.below(if separator == "  " { 3 } else { 4 })];
        let line = |cells: Vec<String>| {
            let quoted = |cell: String| {
                let must = cell.contains(&separator[..1]) || cell.contains('"');
                if quote_all || must {
                    format!("\"{}\"", cell.replace('"', "\"\""))
                } else {
                    cell
                }
            };
            cells.into_iter().map(quoted).join(separator) + ending
        };
        let mut text = ["", "Results", "Exported 3 May, 2003"][noise.below(3)].to_owned() + ending;
        text += &line(["Subject", "LABEL", "f0", "f1"].map(String::from).to_vec());
        let mut expected = Vec::new();
        for row in 0..2 + noise.below(8) {
            let label = ["well", "très ill", "a, b", "5\" tall"][noise.below(4)];
            let cents = [row > 0, true]
                .map(|may_lack| (!may_lack || noise.below(5) > 0).then(|| noise.below(400_000)));
            let cell = |cents: Option<usize>| match cents {
                None => missing.to_owned(),
                Some(cents @ ..100_000) => format!("{}{mark}{:02}", cents / 100, cents % 100),
                Some(cents) => {
                    format!(
                        "{}{thousands}{:03}{mark}{:02}",
                        cents / 100_000,
                        cents / 100 % 1000,
                        cents % 100
                    )
                }
            };
            text += &line(vec![
                format!("s{row}"),
                label.to_owned(),
                cell(cents[0]),
                cell(cents[1]),
            ]);
            text += if noise.below(6) == 0 { ending } else { "" };
            expected.push((
                label,
                cents.map(|cents| cents.map_or(f64::NAN, |cents| cents as f64 / 100.0)),
            ));
        }
        let bytes = match noise.below(4) {
            0 => utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            1 => text.chars().map(|letter| letter as u8).collect(),
            2 => gzip(text.as_bytes()),
            _ => text.clone().into_bytes(),
        };
        println!("{text:?}");
        let rows = succeeded(run(
            TABLE,
            &[("table.csv", &bytes)],
            &["features.features=[f0, f1]"],
        ))
        .csv("tables/features.csv");
        assert_eq!(rows.len(), expected.len());
        for (row, (label, values)) in rows.iter().zip(expected) {
            assert_eq!(row["label"], label);
            assert_close(number(row, "f0"), values[0], 0.0, "f0");
            assert_close(number(row, "f1"), values[1], 0.0, "f1");
        }
    }
}

#[test]
fn no_mutation_of_a_file_panics_or_hangs() {
    let seeds = [
        "Title\ntime;x;label;subject\n18/3/2003 15:00;1,5;a;p\n18/3/2003 15:01;\"2\";a;q\n18/3/2003 15:03;NA;b;r\n",
        "time,x,label\n0.5,1,a\n1.0,2,b\n1.5,3,a\n",
    ];
    let pieces = [
        "\"", "\n", "\r", ",", ";", " ", "\t", "é", "\u{feff}", "e308", "e-320", "9999", "-", ":",
        ".", "\0", "sep=",
    ];
    let mut noise = Noise::new(1);
    for round in 0..200 {
        let mut bytes = seeds[round % 2].as_bytes().to_vec();
        for _ in 0..=noise.below(4) {
            let from = noise.below(bytes.len());
            let to = bytes.len().min(from + [0, 0, 1, 30][noise.below(4)]);
            bytes.splice(from..to, pieces[noise.below(pieces.len())].bytes());
        }
        let (study, name) = if round % 3 == 0 {
            (TABLE, "table.csv")
        } else {
            (RECORDINGS, "data/a/p.csv")
        };
        let ran = run(study, &[(name, &bytes)], &[]).1;
        assert!(
            matches!(ran.status, 0 | 2),
            "{:?}: {}",
            String::from_utf8_lossy(&bytes),
            ran.stderr
        );
    }
}

#[test]
fn depresjon_after_a_spreadsheet_gives_the_same_features() {
    let Some(resaved) = real_data("depresjon-resaved") else {
        return;
    };
    let (sandbox, clean) = (Sandbox::new(), real_data("depresjon").unwrap());
    let names =
        "scores condition/condition_1 control/control_1 control/control_4 control/control_13";
    for name in names.split(' ') {
        sandbox.write(
            &format!("clean/{name}.csv"),
            std::fs::read(format!("{clean}/{name}.csv")).unwrap(),
        );
    }
    let study = std::fs::read_to_string(project("experiments/depresjon.yaml")).unwrap();
    let end = study
        .find("  features:")
        .map(|from| from + study[from..].find('\n').unwrap())
        .unwrap();
    sandbox
        .run(&study[..end], &["load.folder=clean"])
        .succeeds();
    let expected = sandbox.csv("tables/features.csv");
    sandbox
        .run(
            &study[..end],
            &[&format!("load.folder={resaved}"), "load.metadata.key=name"],
        )
        .succeeds();
    assert_eq!(expected.len(), 4);
    assert_eq!(sandbox.csv("tables/features.csv"), expected);
}
