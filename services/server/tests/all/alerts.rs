use std::time::{Duration, SystemTime};

use cdr::{Span, Timestamp};
use serde_json::{Value, json};
use store::alerts::{Breach, NewSilence, Report};

use crate::*;

struct Clock(Database, Timestamp);

impl Clock {
    async fn new() -> Self {
        let clock = Self(Database::new().await, Timestamp::from(SystemTime::now()).to_millis());
        clock.0.store.add_alert_channel(&json!({ "enabled": true })).await.unwrap();
        clock
    }

    /// A round of a rule with a duration of 60 s, on two servers. Returns the messages that it sends.
    async fn round(&self, seconds: i64, breach: Option<(f64, bool)>) -> Vec<String> {
        let (store, now) = (&self.0.store, self.1 + Span::secs(seconds));
        let breach = breach.map(|(value, has_sample)| {
            let (rule_name, operator, summary, page) = ("Rule".into(), Some("A".into()), String::new(), String::new());
            let report =
                Report { rule_name, operator, since: now, summary, value, excess: value, page, example_call: None };
            Breach { rule: 1, subject: "link".into(), report, has_sample }
        });
        let advance = || store.advance_alerts(const { &[(1, Span::secs(60))] }, breach.as_slice(), now);
        tokio::try_join!(advance(), advance()).unwrap();
        let mut sent = Vec::new();
        while let Some(it) = store.lease_deliveries::<Value>(Duration::from_secs(9)).await.unwrap().pop() {
            assert!(store.lease_deliveries::<Value>(Duration::from_secs(9)).await.unwrap().is_empty());
            sent.push(format!("{} {}", it.message["status"].as_str().unwrap(), it.message["alert"]["value"]));
            store.finish_delivery(it.id, it.channel, None).await.unwrap();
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
    let alerts = clock.0.store.alerts(&(Timestamp::MIN..Timestamp::MAX), clock.1).await.unwrap();
    let times: Vec<_> = alerts.iter().map(|it| [it.report.since, it.fired_at, it.resolved_at.unwrap()]).collect();
    assert_eq!(times, [[100, 160, 400].map(|seconds| clock.1 + Span::secs(seconds))]);
}

#[tokio::test]
async fn a_silenced_alert_is_announced_only_if_it_outlasts_its_silence() {
    let clock = Clock::new().await;
    for (operator, seconds) in [("A", 1000), ("B", 9000)] {
        let (operator, until) = (Some(operator.to_owned()), clock.1 + Span::secs(seconds));
        let silence = NewSilence { rule: None, subject: None, operator, until, reason: String::new() };
        clock.0.store.add_silence(&silence, "night").await.unwrap();
    }
    let breach = Some((1.0, true));
    for (seconds, breach) in [(0, breach), (60, breach), (100, None), (200, None), (300, breach), (999, breach)] {
        assert_eq!(clock.round(seconds, breach).await, [""; 0]);
    }
    let alerts = clock.0.store.alerts(&(Timestamp::MIN..Timestamp::MAX), clock.1).await.unwrap();
    assert_eq!(alerts.iter().map(|it| it.silenced_until).collect::<Vec<_>>(), [Some(clock.1 + Span::secs(1000)), None]);
    assert_eq!(clock.round(1000, breach).await, ["firing 1.0"]);
}
