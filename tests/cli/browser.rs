//! The report as a browser shows it.

use crate::chromium::Browser;
use crate::support::{Noise, Ran, Sandbox, project, records};
use serde_json::json;

const PHONE: u32 = 390;
const DESKTOP: u32 = 1280;
const MARKUP: &str = "</title></text></svg><img src=x class=planted>'&amp;[a](b)";
const OVERFLOWS: &str =
    "document.documentElement.scrollWidth > document.documentElement.clientWidth";
const IS_BROKEN: &str = "document.querySelector('img, .planted, parsererror') !== null";

/// Runs a study in which every name holds markup, and those of the data start like formulas.
fn marked_up() -> Sandbox {
    let sandbox = Sandbox::new();
    let table = Noise::new(1).table(40, 2, 3, 2, 1.5);
    let table = table
        .replace("\ns", &format!("\n=subject{MARKUP}"))
        .replace(",c", &format!(",@label{MARKUP}"));
    sandbox.write(
        "table.csv",
        table.replace(",f", &format!(",+feature\u{1}{MARKUP}")),
    );
    let study = json!({"title": format!("title{MARKUP}"), "steps": {
        "load": {"use": "table", "file": "table.csv"},
        "split": {"use": "kfold"},
        format!("../step{MARKUP}"): {"use": "select_k_best", "k": 2},
        "model": {"compare": {
            format!("-alternative{MARKUP}"): {"use": "decision_tree", "max_depth": 4},
            "bayes": {"use": "gaussian_nb"},
            "guess": {"use": "majority"},
        }},
        "scores": {"use": "evaluate"},
        "explore": {"use": "explore", "in": "load"},
    }});
    sandbox.run(&study.to_string(), &[]).succeeds();
    sandbox
}

#[test]
fn the_page_is_quiet_sorts_fits_a_phone_and_shows_markup_as_text() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let sandbox = marked_up();
    browser.open(&sandbox.path("out/report.html"), PHONE);
    browser.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)");
    assert_eq!(browser.evaluate(OVERFLOWS), false);
    assert_eq!(browser.evaluate(IS_BROKEN), false);
    assert_eq!(browser.evaluate("document.title"), format!("title{MARKUP}"));
    // Charts show a control character as a space.
    let text = browser.evaluate("document.body.textContent");
    for name in [
        "title",
        "subject",
        "label",
        "feature ",
        "step",
        "alternative",
    ] {
        assert!(
            text.as_str().unwrap().contains(&format!("{name}{MARKUP}")),
            "{name}"
        );
    }
    let smallest = browser.evaluate(
        "Math.min(...[...document.querySelectorAll('svg')].filter(svg => svg.checkVisibility())
            .map(svg => svg.getAttribute('font-size') * svg.getScreenCTM().a))",
    );
    assert!(smallest.as_f64().unwrap() > 9.9, "text of {smallest} px");

    let mut click = || -> Vec<f64> {
        let column = browser.evaluate(
            "{ const head = [...document.querySelectorAll('th.n')].find(head => head.cellIndex > 1); head.click();
            [...head.closest('table').tBodies[0].rows].map(row => Number(row.cells[head.cellIndex].dataset.sort)) }",
        );
        serde_json::from_value(column).unwrap()
    };
    let (up, down) = (click(), click());
    assert!(
        up.is_sorted() && down.iter().rev().is_sorted() && up != down,
        "{up:?}, then {down:?}"
    );
    assert!(browser.console().is_empty(), "{:?}", browser.console());
    assert!(browser.requests().is_empty(), "{:?}", browser.requests());

    for name in sandbox.files("out/figures").keys() {
        browser.open(&sandbox.path(&format!("out/figures/{name}")), PHONE);
        assert_eq!(
            browser.evaluate("document.documentElement instanceof SVGSVGElement"),
            true,
            "{name}"
        );
        assert_eq!(browser.evaluate(IS_BROKEN), false, "{name}");
        assert!(
            browser.console().is_empty() && browser.requests().is_empty(),
            "{name}"
        );
    }
}

#[test]
fn on_a_desktop_the_message_fits_the_first_screen_and_no_table_is_cut_off() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let sandbox = Sandbox::new();
    sandbox
        .run_file(
            &project("experiments/quickstart.yaml"),
            &["split.repeats=2"],
        )
        .succeeds();
    browser.open(&sandbox.path("out/report.html"), DESKTOP);
    let shown = |selector: &str| {
        format!(
            "[...document.querySelectorAll('{selector}')].filter(part => \
             part.checkVisibility()).length"
        )
    };
    assert_eq!(browser.evaluate(&shown("header li")), 3);
    assert_eq!(
        browser.evaluate(&shown("[aria-label*=\"Confusion matrices\"]")),
        1
    );
    assert_eq!(
        browser.evaluate("document.querySelector('header').getBoundingClientRect().bottom < 800"),
        true
    );
    browser.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)");
    assert_eq!(
        browser.evaluate(&shown("[aria-label*=\"Confusion matrices\"]")),
        10
    );
    let cut_off = browser.evaluate(
        "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth)
            .map(box => box.previousElementSibling.textContent)",
    );
    assert_eq!(cut_off, json!([]));
}

#[test]
fn the_checks_notice_a_faulty_page() {
    let Some(mut browser) = Browser::start() else {
        return;
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "page.html",
        format!("<!DOCTYPE html><p style='width:400px'>{MARKUP}<script>missing()</script>"),
    );
    browser.open(&sandbox.path("page.html"), PHONE);
    assert_eq!(browser.evaluate(OVERFLOWS), true);
    assert_eq!(browser.evaluate(IS_BROKEN), true);
    assert!(
        browser
            .console()
            .concat()
            .contains("missing is not defined")
    );
    assert!(
        browser
            .requests()
            .iter()
            .any(|address| address.ends_with("/x"))
    );
    sandbox.write(
        "figure.svg",
        "<svg xmlns='http://www.w3.org/2000/svg'><text>\u{1}</text></svg>",
    );
    browser.open(&sandbox.path("figure.svg"), PHONE);
    assert_eq!(browser.evaluate(IS_BROKEN), true);
}

#[test]
fn markup_stays_text_in_the_other_files() {
    let sandbox = marked_up();
    let markdown = sandbox.read("out/report.md");
    assert!(markdown.contains("&lt;img") && !markdown.contains("<img"));
    let prose: String = markdown.split("```").step_by(2).collect();
    assert!(!prose.contains("[a](b)"));
    let figures = sandbox.files("out/figures");
    assert_eq!(markdown.matches("](figures/").count(), figures.len());
    assert!(
        figures
            .keys()
            .all(|name| markdown.contains(&format!("](figures/{name})")))
    );
    assert!(
        figures
            .values()
            .any(|svg| String::from_utf8_lossy(svg).contains("&lt;img"))
    );
    let tables = sandbox
        .files("out")
        .into_keys()
        .filter(|name| name.ends_with(".csv"));
    let rows = tables.flat_map(|name| records(&sandbox.read(&format!("out/{name}"))));
    let cells: Vec<String> = rows
        .flatten()
        .flat_map(<[String; 2]>::from)
        .filter(|cell| cell.contains(MARKUP))
        .collect();
    assert!(!cells.is_empty());
    assert_eq!(
        cells
            .iter()
            .find(|cell| cell.starts_with(['=', '+', '-', '@'])),
        None
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_report_that_cannot_be_opened_is_a_warning() {
    let sandbox = marked_up();
    Ran::of(
        sandbox
            .command(&["run", "study.yaml", "--open"])
            .env("PATH", sandbox.path("nothing")),
    )
    .exits(0, &["warning: cannot start a browser", "report.html"]);
}
