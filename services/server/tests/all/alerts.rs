use std::time::{Duration, SystemTime};

use cdr::{Span, Timestamp};
use serde_json::{Value, json};
use store::alerts::{self, Alert, Breach, NewSilence, Report};
use trunkmeter::app::advance_alerts;

use crate::*;

struct Clock(Database, Timestamp);

impl Clock {
    async fn new() -> Self {
        let clock = Self(Database::new().await, Timestamp::from(SystemTime::now()).to_millis());
        alerts::add_channel(&mut clock.0.sql().await, &json!({ "enabled": true })).await.unwrap();
        clock
    }

    async fn alerts(&self) -> Vec<Alert> {
        alerts::list(&mut self.0.sql().await, &(Timestamp::MIN..Timestamp::MAX), self.1).await.unwrap()
    }

    /// A round of a rule with a duration of 60 s, on two servers. Returns the messages that it sends.
    async fn round(&self, seconds: i64, breach: Option<(f64, bool)>) -> Vec<String> {
        let now = self.1 + Span::secs(seconds);
        let connection = &mut self.0.sql().await;
        let breach = breach.map(|(value, has_sample)| {
            let rule_name = "Rule".into();
            let operator = Some("A".into());
            let summary = String::new();
            let page = String::new();
            let report =
                Report { rule_name, operator, since: now, summary, value, excess: value, page, example_call: None };
            Breach { rule: 1, subject: "link".into(), report, has_sample }
        });
        let advance = || advance_alerts::run(&self.0.store, const { &[(1, Span::secs(60))] }, breach.as_slice(), now);
        tokio::try_join!(advance(), advance()).unwrap();
        let mut sent = Vec::new();
        while let Some(it) = alerts::lease_deliveries::<Value>(connection, Duration::from_secs(9)).await.unwrap().pop()
        {
            assert!(alerts::lease_deliveries::<Value>(connection, Duration::from_secs(9)).await.unwrap().is_empty());
            sent.push(format!("{} {}", it.message["status"].as_str().unwrap(), it.message["alert"]["value"]));
            alerts::finish_delivery(connection, it.id, it.channel, None).await.unwrap();
        }
        sent
    }
}

#[tokio::test]
async fn an_alert_fires_once_after_its_duration_and_ends_when_it_has_been_gone_as_long() {
    let clock = Clock::new().await;
    for (seconds, breach, sent) in [
        (0, Some((9.0, true)), ""),
        (30, None, ""),
        (40, Some((9.0, false)), ""),
        (100, Some((1.0, true)), ""),
        (159, Some((1.0, true)), ""),
        (160, Some((2.0, true)), "firing 2.0"),
        (170, Some((5.0, true)), ""),
        (180, None, ""),
        (230, Some((3.0, true)), ""),
        (300, Some((9.0, false)), ""),
        (400, None, ""),
        (459, None, ""),
        (460, None, "resolved 5.0"),
        (999, None, ""),
    ] {
        assert_eq!(clock.round(seconds, breach).await.concat(), sent, "at {seconds} s");
    }
    let alerts = clock.alerts().await;
    let times: Vec<_> = alerts.iter().map(|it| [it.report.since, it.fired_at, it.resolved_at.unwrap()]).collect();
    assert_eq!(times, [[100, 160, 400].map(|seconds| clock.1 + Span::secs(seconds))]);
}

#[tokio::test]
async fn a_silenced_alert_is_announced_only_if_it_outlasts_its_silence() {
    let clock = Clock::new().await;
    for (operator, seconds) in [("A", 1000), ("B", 9000)] {
        let operator = Some(operator.to_owned());
        let until = clock.1 + Span::secs(seconds);
        let silence = NewSilence { rule: None, subject: None, operator, until, reason: String::new() };
        alerts::add_silence(&mut clock.0.sql().await, &silence, "night").await.unwrap();
    }
    let breach = Some((1.0, true));
    for (seconds, breach) in [(0, breach), (60, breach), (100, None), (200, None), (300, breach), (999, breach)] {
        assert_eq!(clock.round(seconds, breach).await, [""; 0]);
    }
    let alerts = clock.alerts().await;
    assert_eq!(alerts.iter().map(|it| it.silenced_until).collect::<Vec<_>>(), [Some(clock.1 + Span::secs(1000)), None]);
    assert_eq!(clock.round(1000, breach).await, ["firing 1.0"]);
}
