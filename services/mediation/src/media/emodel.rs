//! The E-model (ITU-T G.107 and G.107.1) with every input at its default but codec, loss and delay.

use cdr::Band;
use cdr::codec::Impairment;

/// Packets that were lost or discarded count as missed.
#[derive(Clone, Copy)]
pub(super) struct Loss {
    pub played: u64,
    pub missed: u64,
    /// Unbroken runs of missed packets.
    pub bursts: u64,
}

impl Loss {
    fn percent(self) -> f64 {
        100.0 * self.missed as f64 / (self.played + self.missed).max(1) as f64
    }

    /// 1 / (p + q), where p is the chance of entering a burst and q of leaving it. Random loss gives 1.
    fn burst_ratio(self) -> f64 {
        if self.bursts == 0 || self.played == 0 || self.missed == 0 {
            return 1.0;
        }
        1.0 / (self.bursts as f64 / self.played as f64 + self.bursts as f64 / self.missed as f64)
    }
}

/// Idd, for a one-way delay in milliseconds.
fn delay_impairment(one_way_ms: f64) -> f64 {
    if one_way_ms <= 100.0 {
        return 0.0;
    }
    let x = (one_way_ms / 100.0).log2();
    let root = |value: f64| (1.0 + value.powi(6)).powf(1.0 / 6.0);
    25.0 * (root(x) - 3.0 * root(x / 3.0) + 2.0)
}

pub(super) fn mos(codec: Impairment, loss: Loss, one_way_ms: f64) -> f64 {
    let percent = loss.percent();
    let delay = delay_impairment(one_way_ms);
    let effective = |burst_ratio: f64| {
        codec.equipment + (95.0 - codec.equipment) * percent / (percent / burst_ratio + codec.robustness)
    };
    let r = match codec.band {
        Band::Narrowband => 93.2 - delay - effective(loss.burst_ratio()),
        Band::Wideband => (129.0 - 1.29 * delay - effective(1.0)) / 1.29,
    };
    let r = r.clamp(0.0, 100.0);
    (1.0 + 0.035 * r + 7e-6 * r * (r - 60.0) * (100.0 - r)).max(1.0)
}
