//! Prometheus's text format.

use std::fmt::Write;

pub const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

#[derive(Default)]
pub struct Metrics {
    pub text: String,
    name: String,
}

impl Metrics {
    /// Begins the metric `trunkmeter_NAME`. It is a counter if its name ends in `_total`, and else a gauge.
    pub fn begin(&mut self, name: &str, help: &str) -> &mut Self {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.name = format!("trunkmeter_{name}");
        // Writing to a String cannot fail.
        let _ = writeln!(self.text, "# HELP {0} {help}\n# TYPE {0} {kind}", self.name);
        self
    }

    pub fn sample(&mut self, labels: &[(&str, &str)], value: f64) -> &mut Self {
        let label = |(name, text): &(&str, &str)| {
            format!("{name}=\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
        };
        let labels = labels.iter().map(label).collect::<Vec<_>>().join(",");
        let _ = match &*labels {
            "" => writeln!(self.text, "{} {value}", self.name),
            _ => writeln!(self.text, "{}{{{labels}}} {value}", self.name),
        };
        self
    }

    pub fn single(&mut self, name: &str, help: &str, value: f64) -> &mut Self {
        self.begin(name, help).sample(&[], value)
    }
}
