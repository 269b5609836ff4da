//! What each codec costs in the E-model (ITU-T G.113 Appendices I and IV).

use crate::Band;

#[derive(Clone, Copy, Debug)]
pub struct Impairment {
    pub band: Band,
    /// Equipment impairment, Ie, or Ie,wb for one ear.
    pub equipment: f64,
    /// Robustness against packet loss, Bpl.
    pub robustness: f64,
}

/// SDP name, band, Ie, Bpl. `docs/quality.md` says which of these values are assumed.
const CODECS: &[(&str, Band, f64, f64)] = &[
    ("PCMA", Band::Narrowband, 0.0, 25.1),
    ("PCMU", Band::Narrowband, 0.0, 25.1),
    ("G729", Band::Narrowband, 11.0, 19.0),
    ("G729A", Band::Narrowband, 11.0, 19.0),
    ("G723", Band::Narrowband, 15.0, 16.1),
    ("G726-32", Band::Narrowband, 7.0, 19.0),
    ("GSM", Band::Narrowband, 20.0, 10.0),
    ("GSM-EFR", Band::Narrowband, 5.0, 10.0),
    ("AMR", Band::Narrowband, 5.0, 10.0),
    ("iLBC", Band::Narrowband, 10.0, 32.0),
    ("G722", Band::Wideband, 13.0, 7.1),
    ("AMR-WB", Band::Wideband, 13.0, 4.3),
    ("EVS", Band::Wideband, 13.0, 4.3),
    ("opus", Band::Wideband, 13.0, 4.3),
];

/// `None` for a codec without planning values, which gets no score.
pub fn impairment(sdp_name: &str) -> Option<Impairment> {
    let &(_, band, equipment, robustness) = CODECS.iter().find(|codec| codec.0.eq_ignore_ascii_case(sdp_name))?;
    Some(Impairment { band, equipment, robustness })
}
