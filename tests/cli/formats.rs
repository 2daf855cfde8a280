//! EDF, the exports of wrist devices, workbooks, Parquet and Arrow.

use crate::support::*;
use itertools::Itertools;
use std::process::Stdio;
use std::time::{Duration, Instant};

/// With windows of one sample, the table holds the samples themselves.
const STUDY: &str = "
steps:
  load: {use: recordings, folder: data, files: '{label}.*'}
  windows: {use: window, length: 1s}
  features: {use: statistics, keep: [max]}
";

fn run(name: &str, content: impl AsRef<[u8]>, sets: &[&str]) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("data/{name}"), content);
    let files = format!("load.files='{{label}}.{}'", name.split_once('.').unwrap().1);
    let ran = sandbox.run(STUDY, &[&[files.as_str()], sets].concat());
    (sandbox, ran)
}

#[track_caller]
fn load(name: &str, content: impl AsRef<[u8]>, interval: &str, sets: &[&str]) -> Sandbox {
    let (sandbox, ran) = run(
        name,
        content,
        &[&[format!("windows.length={interval}").as_str()], sets].concat(),
    );
    ran.succeeds();
    sandbox
}

#[track_caller]
fn refused(name: &str, content: impl AsRef<[u8]>, sets: &[&str], phrases: &[&str]) {
    run(name, content, sets)
        .1
        .exits(2, &[&[name], phrases].concat());
}

/// The feature columns of the table, a line each, as in `x: 1 2 _ 4`.
fn samples(sandbox: &Sandbox) -> String {
    let (text, table) = (
        sandbox.read("out/tables/features.csv"),
        sandbox.csv("tables/features.csv"),
    );
    let line = |name: &str| {
        let mut values = table.iter().map(|row| {
            if row[name].is_empty() {
                "_".to_owned()
            } else {
                number(row, name).to_string()
            }
        });
        format!("{}: {}", name.trim_end_matches("_max"), values.join(" "))
    };
    text.lines()
        .next()
        .unwrap()
        .split(',')
        .skip_while(|&name| name != "label")
        .skip(1)
        .map(line)
        .join("\n")
}

#[track_caller]
fn reports(sandbox: &Sandbox, phrases: &[&str]) {
    let report = sandbox.read("out/report.md").replace('\\', "");
    for phrase in phrases {
        assert!(report.contains(phrase), "{phrase:?} is not in:\n{report}");
    }
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project(&format!("tests/reference/formats/{name}"))).unwrap()
}

/// A file of one-second records, whose digital range of ±100 is the physical range from 0 to 100.
#[derive(Clone)]
struct Edf {
    /// `EDF`, `EDF+C`, `BDF+D` and so on.
    kind: &'static str,
    count: &'static str,
    /// The samples of two records.
    signals: Vec<(&'static str, Vec<i32>)>,
    onsets: [&'static str; 2],
}

impl Edf {
    fn new(kind: &'static str) -> Self {
        let signals = vec![("A", vec![-100, -1, 0, 100]), ("B", vec![2, 4, 6, 8])];
        Self {
            kind,
            count: "2",
            signals,
            onsets: ["+0", "+1"],
        }
    }

    fn bytes(&self) -> Vec<u8> {
        let (width, version) = if self.kind.starts_with('B') {
            (3, b"\xffBIOSEMI")
        } else {
            (2, b"0       ")
        };
        let annotations = format!("{} Annotations", &self.kind[..3]);
        let mut signals = self
            .signals
            .iter()
            .map(|(name, samples)| (*name, samples.len() / 2))
            .collect_vec();
        let plus = self.kind.contains('+');
        signals.extend(plus.then_some((annotations.as_str(), 10)));
        let (total, reserved) = (signals.len(), if plus { self.kind } else { "" });
        let mut head = format!(
            "{:160}24.01.2004.05.56{:<8}{reserved:44}{:8}{:8}{total:<4}",
            "X",
            256 * (total + 1),
            self.count,
            "1"
        );
        head.extend(signals.iter().map(|(name, _)| format!("{name:16}")));
        for (value, size) in [
            ("", 80),
            ("uV", 8),
            ("0", 8),
            ("100", 8),
            ("-100", 8),
            ("100", 8),
            ("", 80),
        ] {
            head += &format!("{value:size$}").repeat(total);
        }
        head.extend(signals.iter().map(|(_, samples)| format!("{samples:<8}")));
        let mut bytes = [version, head.as_bytes(), &vec![b' '; 32 * total]].concat();
        for (record, onset) in self.onsets.iter().enumerate() {
            for (_, samples) in &self.signals {
                let own = samples.chunks(samples.len() / 2).nth(record).unwrap();
                bytes.extend(
                    own.iter()
                        .flat_map(|sample| sample.to_le_bytes().into_iter().take(width)),
                );
            }
            if plus {
                bytes.extend(
                    format!("{onset}\x14\x14")
                        .bytes()
                        .chain(std::iter::repeat(0))
                        .take(10 * width),
                );
            }
        }
        bytes
    }
}

const A_AND_B: &str = "A: 0 49.5 50 100\nB: 51 52 53 54";

#[test]
fn edf_and_bdf_are_read_in_physical_units_whatever_their_name() {
    for (kind, name) in [
        ("EDF", "a.edf"),
        ("EDF+C", "a.EDF"),
        ("EDF+D", "a.rec"),
        ("BDF", "a.bdf"),
        ("BDF+C", "a.dat"),
    ] {
        let sandbox = load(name, Edf::new(kind).bytes(), "500ms", &[]);
        assert_eq!(samples(&sandbox), A_AND_B, "{kind}");
        reports(&sandbox, &["2 Hz", "at 2020-01-24 04:05:56.", "EDF or BDF"]);
    }
    let wide = Edf {
        signals: vec![("A", vec![-8_388_608, 8_388_606]), ("B", vec![0, 0])],
        ..Edf::new("BDF")
    };
    assert_eq!(
        samples(&load("a.bdf", wide.bytes(), "1s", &[])),
        "A: -4194254 4194353\nB: 50 50"
    );
}

#[test]
fn repeated_edf_names_get_a_suffix() {
    let signals = ["T", "T", "T_2", ""]
        .into_iter()
        .zip(1..)
        .map(|(name, value)| (name, vec![2 * value; 2]))
        .collect();
    let bytes = Edf {
        signals,
        ..Edf::new("EDF")
    }
    .bytes();
    assert_eq!(
        samples(&load("a.edf", &bytes, "1s", &[])),
        "T: 51 51\nT_3: 52 52\nT_2: 53 53\nchannel4: 54 54"
    );
    assert_eq!(
        samples(&load("a.edf", &bytes, "1s", &["load.channels=[t_3, T]"])),
        "t_3: 52 52\nT: 51 51"
    );
    refused(
        "a.edf",
        &bytes,
        &["load.channels=[Cz]"],
        &["there is no channel `Cz`"],
    );
}

#[test]
fn an_unknown_record_count_reads_the_whole_records() {
    let bytes = [
        Edf {
            count: "-1",
            ..Edf::new("EDF")
        }
        .bytes(),
        vec![0; 3],
    ]
    .concat();
    let sandbox = load("a.edf", bytes, "500ms", &[]);
    assert_eq!(samples(&sandbox), A_AND_B);
    assert!(sandbox.warnings().contains("Bytes after the last record"));
}

#[test]
fn edf_plus_keeps_its_fraction_of_a_second_and_its_gaps() {
    let with = |onsets| {
        Edf {
            onsets,
            ..Edf::new("EDF+D")
        }
        .bytes()
    };
    let sandbox = load("a.edf", with(["+0.25", "+2.25"]), "500ms", &[]);
    assert_eq!(
        samples(&sandbox),
        "A: 0 49.5 _ _ 50 100\nB: 51 52 _ _ 53 54"
    );
    reports(&sandbox, &["04:05:56.25", "Gaps in time"]);
    refused(
        "a.edf",
        with(["+5", "+1"]),
        &[],
        &["record 2 starts before"],
    );
    refused(
        "a.edf",
        with(["+0", "+999999999"]),
        &[],
        &["of records are spread over"],
    );
    refused(
        "a.edf",
        with(["+0", "x"]),
        &[],
        &["record 2 does not say when"],
    );
}

#[test]
fn mixed_rates_need_channels() {
    let mut edf = Edf::new("EDF+C");
    edf.signals.insert(1, ("Slow", vec![0, 0]));
    refused(
        "a.edf",
        edf.bytes(),
        &[],
        &[
            "`A` and `B` at 2 Hz",
            "`Slow` at one sample every 1s",
            "`channels`",
        ],
    );
    assert_eq!(
        samples(&load(
            "a.edf",
            edf.bytes(),
            "500ms",
            &["load.channels=[A, B]"]
        )),
        A_AND_B
    );
}

#[test]
fn an_edf_header_that_promises_too_much_is_refused() {
    let bytes = Edf::new("EDF").bytes();
    refused(
        "a.edf",
        Edf {
            count: "99999999",
            ..Edf::new("EDF")
        }
        .bytes(),
        &[],
        &["promises more data"],
    );
    refused(
        "a.edf",
        &bytes[..bytes.len() - 1],
        &[],
        &["promises more data"],
    );
    refused("a.edf", &bytes[..300], &[], &["ends within its header"]);
    refused("a.edf", "x,y\n1,2\n", &[], &["does not start as EDF"]);
}

#[test]
fn a_rate_that_contradicts_the_file_is_refused() {
    refused(
        "a.edf",
        Edf::new("EDF").bytes(),
        &["load.rate=3"],
        &["2 Hz", "`rate`"],
    );
    assert_eq!(
        samples(&load(
            "a.edf",
            Edf::new("EDF").bytes(),
            "500ms",
            &["load.rate=2"]
        )),
        A_AND_B
    );
}

fn awd(date: &str, code: &str, counts: &str) -> String {
    format!("Someone\n{date}\n17:30\n {code} \n40\nV123\nF\n{counts}").replace('\n', "\r\n")
}

#[test]
fn every_awd_epoch_code_is_known() {
    let epochs = ["2s", "5s", "10s", "15s", "30s", "1min", "2min", "5min"];
    for (code, epoch) in ["81", "C1", "C2", "1", "2", "4", "8", "20"]
        .into_iter()
        .zip(epochs)
    {
        let sandbox = load("a.AWD", awd("10-dic-2009", code, "3\n5 M\n7\n"), epoch, &[]);
        assert_eq!(samples(&sandbox), "max: 3 5 7");
        reports(
            &sandbox,
            &[&format!("every {epoch}."), "2009-12-10 17:30:00"],
        );
    }
    refused(
        "a.awd",
        awd("01-Oct-2009", "3", "1\n"),
        &[],
        &["line 4: `3` is not an epoch code"],
    );
    refused(
        "a.awd",
        awd("01-Oct-2009", "4", "1\nx\n"),
        &[],
        &["line 9: `x`"],
    );
}

#[test]
fn awd_light_and_markers_are_channels() {
    let text = awd("01-Oct-09", "4", "3 , 0,50\n5 , 12.25 M\n");
    let sandbox = load(
        "a.txt",
        text,
        "1min",
        &["load.channels=[activity, light, marker]"],
    );
    assert_eq!(
        samples(&sandbox),
        "activity: 3 5\nlight: 0.5 12.25\nmarker: 0 1"
    );
}

/// `names` are those of the line, date, time, off-wrist flag, activity and light.
fn actiware(names: &str, date: &str, missing: &str, light: &str, separator: &str) -> String {
    let rows = [
        "Actiware Export (Version 05.00)".to_owned(),
        "-------- Markers --------".to_owned(),
        "Line|Date|Time|Marker".to_owned(),
        format!("1|{date}|08:00:00|!"),
        "-------- Epochs --------".to_owned(),
        "Title|Notes".to_owned(),
        "--------|--------".to_owned(),
        "Line:|Line number".to_owned(),
        String::new(),
        names.to_owned(),
        String::new(),
        format!("1|{date}|06:00:00|1|{missing}|{missing}"),
        format!("2|{date}|06:00:30|0|17|{light}"),
        format!("3|{date}|06:01:00|0|0|2"),
    ];
    rows.iter()
        .map(|row| {
            row.split('|')
                .map(|cell| format!("\"{cell}\"{separator}"))
                .join("")
                + "\r\n"
        })
        .collect()
}

#[test]
fn actiware_is_read_in_any_language() {
    for (names, date, missing, light, separator) in [
        (
            "Line|Date|Time|Off-Wrist Status|Activity|Lux",
            "11/23/2019",
            "NaN",
            "1.125",
            ",",
        ),
        (
            "Zeile|Datum|Zeit|Status|Aktivität|Lux",
            "23.11.2019",
            "kZ",
            "1,125",
            ";",
        ),
        (
            "Ligne|Date|Heure|Statut|Activité|Lux",
            "23/11/2019",
            "NAN",
            "1,125",
            ",",
        ),
        (
            "Sor|Dátum|Idő|Állapot|Mozgás|Lux",
            "2019-11-23",
            "nem szám",
            "1,125",
            "\t",
        ),
    ] {
        let text = actiware(names, date, missing, light, separator);
        let sandbox = load("a.csv", &text, "30s", &[]);
        assert_eq!(samples(&sandbox), "max: _ 17 0", "{names}");
        reports(&sandbox, &["every 30s", "2019-11-23 06:00:00", "Actiware"]);
        assert_eq!(
            sandbox.read("out/report.md").contains("`Mozgás` was taken"),
            names.contains("Mozgás")
        );
        assert_eq!(
            samples(&load("a.csv", &text, "30s", &["load.channels=[lux]"])),
            "max: _ 1.125 2",
            "{names}"
        );
    }
    let text = actiware(
        "Line|Date|Time|Off|Activity|Lux",
        "03/04/2019",
        "NaN",
        "1",
        ",",
    );
    refused("a.csv", &text, &[], &["date_order"]);
    reports(
        &load("a.csv", &text, "30s", &["load.date_order=day_first"]),
        &["2019-04-03"],
    );
    refused(
        "a.csv",
        text.replace("\"17\"", "\"1x\""),
        &["load.date_order=day_first"],
        &["line 13", "`1x`"],
    );
}

fn actigraph(format: &str, epoch: &str, mode: u8, table: &str) -> String {
    format!(
        "------------ Data File Created By ActiGraph GT3X ActiLife v6 date format {format} Filter Normal -----------\n\
         Serial Number: X\nStart Time 09:00:00\nStart Date 3/4/2013\nEpoch Period (hh:mm:ss) {epoch}\n\
         Download Time 12:00:00\nDownload Date 5/4/2013\nCurrent Memory Address: 0\n\
         Current Battery Voltage: 4.03     Mode = {mode}\n--------------------------------------------------\n{table}"
    )
}

#[test]
fn the_actigraph_mode_names_the_columns() {
    let postures = "inclinometer_off inclinometer_standing inclinometer_sitting inclinometer_lying";
    for (mode, names) in [
        (1, "axis1 steps"),
        (2, "axis1 heart_rate"),
        (5, "axis1 axis2 steps"),
        (12, "axis1 axis2 axis3"),
        (31, "axis1 axis2 axis3 steps heart_rate lux"),
        (45, "axis1 axis2 axis3 steps inclinometer"),
        (61, &format!("axis1 axis2 axis3 steps lux {postures}")),
    ] {
        let row = (1..=names.split(' ').count()).join(",") + "\n";
        let sandbox = load(
            "a.csv",
            actigraph("M/d/yyyy", "00:00:10", mode, &row.repeat(2)),
            "10s",
            &[],
        );
        let expected = names
            .split(' ')
            .zip(1..)
            .map(|(name, value)| format!("{name}: {value} {value}"))
            .join("\n");
        assert_eq!(samples(&sandbox), expected);
        reports(&sandbox, &["every 10s", "2013-03-04 09:00:00", "ActiGraph"]);
    }
    assert_eq!(
        samples(&load(
            "a.csv",
            actigraph("M/d/yyyy", "00:01:00", 0, "4\n5\n"),
            "1min",
            &[]
        )),
        "max: 4 5"
    );
    refused(
        "a.csv",
        actigraph("M/d/yyyy", "00:01:00", 13, "1,2\n"),
        &[],
        &["mode 13 means", "2 columns"],
    );
    refused(
        "a.csv",
        actigraph("M/d/yyyy", "00:01:00", 1, "1,2\n1,x\n"),
        &[],
        &["line 12", "`x`"],
    );
}

#[test]
fn actigraph_dates_times_and_raw_rates() {
    let counts = actigraph("dd/MM/yyyy", "00:01:00", 0, "4\n5\n");
    reports(&load("a.csv", &counts, "1min", &[]), &["2013-04-03"]);
    reports(
        &load(
            "a.csv",
            counts.replace("5/4/2013", "3/19/2013"),
            "1min",
            &[],
        ),
        &["2013-03-04"],
    );
    reports(
        &load("a.csv", &counts, "1min", &["load.date_order=month_first"]),
        &["2013-03-04"],
    );
    refused(
        "a.csv",
        counts.replace("date format", ""),
        &[],
        &["date_order"],
    );

    let rows = "3/4/2013,10:00:00,1,2\n3/4/2013,10:01:00,3,4\n3/4/2013,10:02:00,5,6\n3/4/2013,10:04:00,7,8\n";
    for names in ["", "Date, Time, axis1,steps\n"] {
        let sandbox = load(
            "a.csv",
            actigraph("M/d/yyyy", "00:01:00", 1, &format!("{names}{rows}")),
            "1min",
            &[],
        );
        assert_eq!(samples(&sandbox), "axis1: 1 3 5 _ 7\nsteps: 2 4 6 _ 8");
        reports(&sandbox, &["2013-03-04 10:00:00"]);
    }
    let rows = "Timestamp,X,Y\n3/4/2013 09:00:00.000,0.125,1\n3/4/2013 09:00:00.033,-0.250,1\n";
    let sandbox = load(
        "a.csv",
        actigraph("M/d/yyyy at 30 Hz", "00:00:00", 12, rows),
        "33.333333333ms",
        &[],
    );
    assert_eq!(samples(&sandbox), "X: 0.125 -0.25\nY: 1 1");
    reports(&sandbox, &["at 30 Hz"]);
}

#[test]
fn format_overrides_what_is_detected() {
    assert_eq!(
        samples(&load(
            "a.edf",
            "x\n1\n2\n",
            "1s",
            &["load.format=text", "load.rate=1"]
        )),
        "max: 1 2"
    );
    refused(
        "a.csv",
        "x\n1\n2\n",
        &["load.format=actigraph"],
        &["no ActiGraph banner"],
    );
}

/// The fixture as a recording, as a table and as metadata.
fn serves_every_loader(name: &str) -> Sandbox {
    let values = format!("1.234 _ -2.5 {}", 0.1 + 0.7);
    let sandbox = Sandbox::new();
    sandbox.write(name, fixture(name));
    sandbox
        .run(
            &format!("steps:\n  features: {{use: table, file: {name}}}"),
            &[],
        )
        .succeeds();
    assert_eq!(samples(&sandbox), format!("x: {values}"));
    let table = sandbox.csv("tables/features.csv");
    assert_eq!(
        table
            .iter()
            .map(|row| format!("{}{}", row["subject"], row["label"]))
            .join(" "),
        "1ill 2well 3ill 4well"
    );

    sandbox.write("data/02.csv", "x\n1\n");
    let metadata = format!("load.metadata={{file: ../{name}, key: subject}}");
    sandbox
        .run(
            STUDY,
            &["load.files='{subject}.csv'", "load.rate=1", &metadata],
        )
        .succeeds();
    assert_eq!(sandbox.csv("tables/features.csv")[0]["label"], "well");

    let sandbox = load(
        name,
        fixture(name),
        "1min",
        &["load.time=time", "load.channels=[x]"],
    );
    assert_eq!(samples(&sandbox), format!("max: {values}"));
    reports(&sandbox, &["2021-03-04 23:58:00"]);
    sandbox
}

#[test]
fn workbooks_serve_every_loader() {
    reports(
        &serves_every_loader("table.xlsx"),
        &["workbook", "sheet `Data`"],
    );
    reports(&serves_every_loader("table.xls"), &["workbook"]);
}

#[test]
fn sparse_and_damaged_workbooks_are_refused() {
    for extension in ["xlsx", "xls"] {
        let name = format!("a.{extension}");
        refused(
            &name,
            fixture(&format!("stray.{extension}")),
            &[],
            &["huge range", "stray cells"],
        );
        refused(
            &name,
            &fixture(&format!("table.{extension}"))[..900],
            &[],
            &["not a readable workbook"],
        );
    }
    // Some programs give text the extension of a workbook.
    assert_eq!(
        samples(&load("a.xls", "x\ty\n1\t2\n", "1s", &["load.rate=1"])),
        "x: 1\ny: 2"
    );
}

#[cfg(feature = "polars")]
#[test]
fn parquet_and_arrow_serve_every_loader() {
    for name in ["table.parquet", "table.arrow"] {
        assert!(serves_every_loader(name).warnings().contains("nested"));
        refused(name, &fixture(name)[..900], &[], &["not readable"]);
    }
}

#[cfg(not(feature = "polars"))]
#[test]
fn parquet_and_arrow_give_the_install_command() {
    for name in ["table.parquet", "table.arrow"] {
        refused(
            name,
            fixture(name),
            &[],
            &["cargo install", "--features polars"],
        );
    }
}

#[test]
fn real_exports_give_their_known_answers() {
    let Some(folder) = real_data("devices") else {
        return;
    };
    for (name, channel, start, epoch, rows, sum) in [
        (
            "ActiGraph13.csv",
            "steps_max",
            "2013-08-26 09:00:00",
            "15s",
            990,
            1118.0,
        ),
        (
            "ActiGraph13_timestamps_headers.csv",
            "steps_max",
            "2017-09-12 15:00:00",
            "1s",
            1000,
            442.0,
        ),
        (
            "Actiwatch.AWD",
            "max",
            "2009-10-01 17:00:00",
            "1min",
            329,
            108_864.0,
        ),
        (
            "Actiwatch.csv",
            "max",
            "2019-11-23 06:00:00",
            "15s",
            860,
            4589.0,
        ),
    ] {
        let sandbox = load(
            name,
            std::fs::read(format!("{folder}/{name}")).unwrap(),
            epoch,
            &[],
        );
        let values = sandbox
            .csv("tables/features.csv")
            .iter()
            .map(|row| number(row, channel))
            .collect_vec();
        assert_eq!(
            (
                values.len(),
                values.iter().filter(|value| !value.is_nan()).sum()
            ),
            (rows, sum),
            "{name}"
        );
        reports(&sandbox, &[start, &format!("every {epoch}.")]);
    }
}

/// Runs `study` on seeded mutations of a file. Each must end in a result or in an error about the
/// input.
fn survives(name: &str, original: &[u8], study: &str, sandbox: &Sandbox) {
    const PIECES: [&str; 10] = [
        "0", "-1", "99999999", "1e308", "1e-308", "nan", "        ", "\n", "(", "é",
    ];
    let (mut noise, mut refusals) = (Noise::new(1), 0);
    sandbox.write("study.yaml", study);
    for round in 0..100 {
        let mut bytes = original.to_vec();
        for _ in 0..=noise.below(2) {
            // Padding is most of a header, and changing it changes little.
            let places = bytes.iter().positions(|&byte| byte != b' ').collect_vec();
            let Some(&place) = places.get(noise.below(places.len())) else {
                break;
            };
            let piece = PIECES[noise.below(PIECES.len())].bytes();
            match noise.below(8) {
                0 => bytes.truncate(place),
                1 => drop(bytes.splice(place..place, piece)),
                2 | 3 => bytes[place] ^= 1 << noise.below(8),
                _ => bytes[place..]
                    .iter_mut()
                    .zip(piece)
                    .for_each(|(byte, new)| *byte = new),
            }
        }
        sandbox.write(name, &bytes);
        let mut command = sandbox.command(&["run", "study.yaml", "--out", "out", "--quiet"]);
        let mut child = command
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let deadline = Instant::now() + Duration::from_secs(60);
        while child.try_wait().unwrap().is_none() {
            if Instant::now() > deadline {
                child.kill().unwrap();
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let output = child.wait_with_output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(0 | 2)) && !errors.contains("panicked"),
            "round {round}: {errors}"
        );
        refusals += usize::from(!output.status.success());
    }
    assert!(
        (1..100).contains(&refusals),
        "{refusals} refusals: the mutations must reach both outcomes"
    );
}

fn whole(loader: &str) -> String {
    format!(
        "steps:\n  load: {{folder: data, {loader}}}\n  features: {{use: statistics, keep: [max]}}"
    )
}

#[test]
fn no_mutation_of_an_edf_file_panics_or_hangs() {
    let study = whole("use: recordings, files: '{label}.edf'");
    survives(
        "data/a.edf",
        &Edf::new("EDF+D").bytes(),
        &study,
        &Sandbox::new(),
    );
}

#[test]
fn no_mutation_of_an_awd_file_panics_or_hangs() {
    let (text, study) = (
        awd("01-Oct-2009", "4", "3 , 0,50\n5 , 1,00 M\n"),
        whole("use: recordings, files: '{label}.awd'"),
    );
    survives("data/a.awd", text.as_bytes(), &study, &Sandbox::new());
}

#[test]
fn no_mutation_of_a_csv_export_panics_or_hangs() {
    let study = whole("use: recordings, files: '{label}.csv'");
    let actiware = actiware(
        "Line|Date|Time|Off|Activity|Lux",
        "23/11/2019",
        "NaN",
        "1",
        ",",
    );
    for text in [actiware, actigraph("M/d/yyyy", "00:01:00", 1, "1,2\n3,4\n")] {
        survives("data/a.csv", text.as_bytes(), &study, &Sandbox::new());
    }
}

#[test]
fn no_mutation_of_an_npy_file_panics_or_hangs() {
    let sandbox = Sandbox::new();
    sandbox.write("data/a_y.npy", npy("|u1", false, &[2], &[0, 1]));
    let signals = npy(
        "<f4",
        false,
        &[2, 2, 2],
        &(0..8u8)
            .flat_map(|value| f32::from(value).to_le_bytes())
            .collect_vec(),
    );
    survives(
        "data/a_X.npy",
        &signals,
        &whole("use: epochs, rate: 1"),
        &sandbox,
    );
}
