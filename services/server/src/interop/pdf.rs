//! The test report as a PDF.

use cdr::text::{grouped, printable};
use cdr::{Site, Timestamp};
use pdf::Align::{Left, Right};
use pdf::{Document, Style};

use super::{ExampleCall, ScenarioResult, TestReport};

fn verdict(result: Option<&ScenarioResult>) -> String {
    match result.map(|result| (result.passed, result.failed)) {
        None => "Cannot be judged".to_owned(),
        Some((0, 0)) => "Not seen".to_owned(),
        Some((passed, 0)) => format!("{} passed", grouped(passed)),
        Some((passed, failed)) => format!("{} passed, {} failed", grouped(passed), grouped(failed)),
    }
}

fn brief(text: &str) -> String {
    printable(text).chars().take(200).collect()
}

pub fn write(report: &TestReport, site: &Site) -> Result<Vec<u8>, pdf::Error> {
    let local = |at: Timestamp| at.local(site.timezone()).format("%Y-%m-%d %H:%M:%S").to_string();
    let partner = site.operator_name(&report.operator);
    let mut document = Document::new(&format!("Interconnect test report: {partner}"));
    document.text("Interconnect test report", Style::TITLE).gap(6.0);
    document.text(&format!("{} and {partner}", site.name().unwrap_or("Our network")), Style::STRONG);
    let from = local(report.from);
    let to = local(report.to);
    let calls = grouped(report.calls);
    document.text(
        &format!("{calls} calls from {from} to {to} ({}), as a passive probe saw them.", site.timezone()),
        Style::BODY,
    );
    if report.partial_calls > 0 {
        document.text(
            &format!("{} more were seen only in part, and are not judged.", grouped(report.partial_calls)),
            Style::BODY,
        );
    }
    if !report.codecs.is_empty() {
        document.text(
            &format!("Codecs agreed: {}.", Vec::from_iter(report.codecs.iter().cloned()).join(", ")),
            Style::BODY,
        );
    }
    document.gap(4.0).text(
        "A call also fails if the network did not deliver it, or if a message of either side departs from the profile.",
        Style::NOTE,
    );

    let columns = [("Scenario", 2.0, Left), ("Method", 4.4, Left), ("Incoming", 2.3, Right), ("Outgoing", 2.3, Right)];
    let mut table = document.heading("Scenarios").table(&columns);
    for scenario in &report.scenarios {
        table.row(&[
            scenario.name,
            scenario.method,
            &verdict(scenario.incoming.as_ref()),
            &verdict(scenario.outgoing.as_ref()),
        ]);
    }
    let columns = [("Scenario", 2.2, Left), ("Start", 2.2, Left), ("Call-ID", 3.7, Left), ("Result", 3.0, Left)];
    for (heading, is_incoming) in [("Examples of incoming calls", true), ("Examples of outgoing calls", false)] {
        let results = report.scenarios.iter().filter_map(|scenario| {
            Some((scenario.name, if is_incoming { &scenario.incoming } else { &scenario.outgoing }.as_ref()?))
        });
        let examples: Vec<(&str, &ExampleCall)> = results
            .flat_map(|(name, result)| result.passing.iter().chain(&result.failing).map(move |call| (name, call)))
            .collect();
        if examples.is_empty() {
            continue;
        }
        let mut table = document.heading(heading).table(&columns);
        for (name, call) in examples {
            let result =
                call.reason.as_ref().map_or("Passed".to_owned(), |reason| format!("Failed. {}", brief(reason)));
            table.row(&[name, &local(call.start), &brief(&call.call_id), &result]);
        }
    }
    document.finish()
}
