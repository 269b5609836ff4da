//! Simulated packets through the real decoder and the real ingest: the past, newest first, and the present.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::Result;
use billing::Month;
use capture::Event;
use cdr::{Site, Span, Timestamp};

use mediation::{HealthTimer, Release};
use store::Store;
use tokio::runtime::Handle;
use tokio::task::spawn_blocking;
use traffic::{Message, World};
use wire::{Frame, LinkType};

use super::mishaps::Mishaps;
use super::{dispute, ledger};
use crate::app::evaluate_alerts::Evaluator;
use crate::app::feed::Feed;
use crate::app::{App, advance_alerts, archive_month, drop_archived, record_health};
use crate::archive::Storage;
use crate::export::wait;

const SEED: u64 = 1;
const PROBE: &str = "simulator";
const DAY: Span = Span::secs(86_400);
/// The link is printed once this much of the past is there. It holds the outage and the bad evening.
const FIRST_DAYS: i64 = 7;
const TICK: Duration = Duration::from_millis(500);

struct Simulation {
    store: Store,
    site: Arc<Site>,
    world: World,
    keepalives_from: Timestamp,
    mishaps: Mishaps,
    /// Whether history is still loading. The simulation ends when the server lets go of this.
    loading: Weak<AtomicBool>,
}

/// Returns when there is enough to look at, with a flag that is set while history goes on loading.
/// `archive` is the folder for the month before the last.
pub async fn start(app: App, archive: PathBuf) -> Result<Arc<AtomicBool>> {
    let store = &app.store.clone();
    tracing::info!("Simulating the last {FIRST_DAYS} days");
    let now = crate::now();
    let site = app.site().await?;
    let loading = Arc::new(AtomicBool::new(true));
    let last_month = Month::at(now, site.timezone()).previous();
    let beginning = last_month.period(site.timezone()).start;
    ledger::agree(&app, &site, last_month).await?;
    // A call that was set up before this has ended.
    let present = now - World::LONGEST_CALL;
    let recent = present - Span(FIRST_DAYS * DAY.0);
    let mishaps = Mishaps::before(present, last_month.period(site.timezone()).end);
    record_health::blind_time(store, PROBE, &mishaps.blind).await?;
    let simulation = Arc::new(Simulation {
        store: store.clone(),
        site,
        world: World::new(SEED, now),
        keepalives_from: recent,
        mishaps,
        loading: Arc::downgrade(&loading),
    });

    let live = simulation.clone();
    let first = simulation.clone();
    spawn_blocking(move || live.report(live.present(present).map_err(Into::into)));
    spawn_blocking(move || first.past(recent..present)).await??;
    raise_alerts(&app, &simulation.world).await?;
    spawn_blocking(move || {
        simulation.report(simulation.history(&app, beginning..recent, last_month, archive));
        simulation.loading.upgrade().inspect(|loading| loading.store(false, Ordering::Relaxed));
    });
    Ok(loading)
}

/// The real rules are evaluated on the past incidents, as they would have been at the time.
async fn raise_alerts(app: &App, world: &World) -> Result<()> {
    const EVERY: Span = Span::secs(300);
    const AFTERMATH: Span = Span::secs(5400);
    let mut evaluator = Evaluator::default();
    for incident in world.incidents() {
        let mut now = incident.start;
        while now < incident.end + AFTERMATH {
            evaluator.run(app, now).await?;
            now = now + EVERY;
        }
        // No rule is evaluated between the incidents, so whatever is still open is resolved here.
        advance_alerts::run(&app.store, &[], &[], now).await?;
    }
    Ok(())
}

fn play(feed: &mut Feed, message: &Message) -> store::Result<()> {
    feed.event(Event::Frame(Frame { at: message.at, link: LinkType::ETHERNET, data: &message.frame() }))
}

impl Simulation {
    fn is_wanted(&self) -> bool {
        self.loading.strong_count() > 0
    }

    fn report(&self, outcome: Result<()>) {
        if let Err(error) = outcome
            && self.is_wanted()
        {
            tracing::error!("The simulation has stopped: {error}");
        }
    }

    /// In the order of their times. Only the last days have keep-alives.
    fn messages(&self, period: Range<Timestamp>) -> Vec<Message> {
        let mut messages = self.world.keepalives(period.start.max(self.keepalives_from)..period.end);
        messages.append(&mut self.world.traffic(period.clone()).messages);
        self.mishaps.apply(&mut messages, &period);
        messages.sort_by_key(|message| message.at);
        messages
    }

    fn past(&self, period: Range<Timestamp>) -> store::Result<()> {
        let mut end = period.end;
        while end > period.start && self.is_wanted() {
            let start = (end - DAY).max(period.start);
            let mut feed = Feed::new(self.store.clone(), self.site.clone(), Release::Final, None);
            self.messages(start..end).iter().try_for_each(|message| play(&mut feed, message))?;
            feed.finish()?;
            end = start;
        }
        Ok(())
    }

    /// The rest of the past, and the ledger. The month before the last has traffic on one day, and is archived.
    fn history(&self, app: &App, period: Range<Timestamp>, last_month: Month, archive: PathBuf) -> Result<()> {
        let store = &self.store;
        let oldest = last_month.previous();
        let day = (period.start - Span(3 * DAY.0)).floor(DAY);
        self.past(period)?;
        self.past(day + Span::secs(6 * 3600)..day + Span::secs(18 * 3600))?;
        wait(ledger::close(app, oldest, None))?;
        wait(ledger::close(app, last_month, Some(ledger::LEFT_OPEN)))?;
        wait(crate::app::seal_months::run(app))?;
        wait(dispute::stage(app, last_month))?;
        let _lock = wait(archive_month::lock(store))?;
        let actor = crate::cli::accounts::operator();
        let written = archive_month::run(store, &Storage::Folder(archive), oldest, &actor)?;
        drop_archived::run(app, written, true, &actor, |_, _| Ok(())).map(drop)
    }

    /// Plays each packet when its time has come.
    fn present(&self, mut planned_until: Timestamp) -> store::Result<()> {
        let mut feed = Feed::new(self.store.clone(), self.site.clone(), Release::Prompt, None);
        let mut planned = Vec::new();
        let mut pulse = HealthTimer::starting(self.keepalives_from);
        while self.is_wanted() {
            let now = crate::now().max(planned_until);
            planned.extend(self.messages(planned_until..now));
            planned.sort_by_key(|message: &Message| message.at);
            planned_until = now;
            planned
                .drain(..planned.partition_point(|message| message.at < now))
                .try_for_each(|message| play(&mut feed, &message))?;
            feed.meter.advance(now);
            feed.flush()?;
            if let Some(health) = pulse.take(&feed.meter, now) {
                Handle::current().block_on(record_health::heartbeat(&self.store, PROBE, &health, now))?;
            }
            std::thread::sleep(TICK);
        }
        Ok(())
    }
}
