//! One message against its operator's profile.

mod ahead;
mod marks;

use cdr::checks::{Check, Checks, Condition, Demand, FORBIDDEN_HEADER, Headers, Kind, Pattern, Shape};
use cdr::text::{from_wire, quoted};
use cdr::{Finding, NumberClass, Side, Transport};
use wire::sdp;
use wire::sip::{self, Address, Field, Header, Message, Method, Start};

pub(crate) use ahead::Examined;
pub use marks::{Mark, marks};

const MAX_SUBJECT_BYTES: usize = 40;

/// What a message does not say of itself.
#[derive(Clone, Copy)]
pub(crate) struct Circumstances {
    pub sender: Side,
    /// It belongs to an initial INVITE's transaction, and not to a re-INVITE's.
    pub is_initial: bool,
    pub transport: Transport,
    pub is_ipv4: bool,
    pub b_class: Option<NumberClass>,
}

struct Examination<'r, 'a, Report> {
    checks: &'r Checks,
    message: &'r Message<'a>,
    circumstances: Circumstances,
    kind: Kind,
    present: Headers,
    sdp: Option<&'a [u8]>,
    sections: &'r [sdp::Media<sdp::Format<'a>>],
    report: Report,
}

#[inline]
fn kind(message: &Message<'_>, is_initial: bool) -> Kind {
    match message.method {
        Method::Invite if is_initial => Kind::Invite,
        Method::Invite => Kind::Reinvite,
        Method::Ack => Kind::Ack,
        Method::Bye => Kind::Bye,
        Method::Cancel => Kind::Cancel,
        Method::Prack => Kind::Prack,
        Method::Update => Kind::Update,
        _ if message.cseq_method().eq_ignore_ascii_case(b"OPTIONS") => Kind::Options,
        _ => Kind::Other,
    }
}

fn is_among(word: &[u8], words: &[String]) -> bool {
    words.iter().any(|known| known.as_bytes() == word || known.as_bytes().eq_ignore_ascii_case(word))
}

fn short(text: &[u8]) -> String {
    from_wire(&text[..text.len().min(MAX_SUBJECT_BYTES)])
}

impl<'a, Report: FnMut(Finding, &'a [u8])> Examination<'_, 'a, Report> {
    /// The first entry of the header `bit` that `test` makes something of.
    #[inline]
    fn find_entry(&self, bit: Headers, mut test: impl FnMut(&'a [u8]) -> Option<&'a [u8]>) -> Option<&'a [u8]> {
        (bit & self.present != 0).then_some(())?;
        if let Some(header) = self.checks.header(bit) {
            return self.message.values(header).find_map(|value| sip::entries(value).find_map(&mut test));
        }
        self.rare_entries(bit).find_map(test)
    }

    #[cold]
    fn rare_entries(&self, bit: Headers) -> Box<dyn Iterator<Item = &'a [u8]> + '_> {
        let head = self.message.head;
        let is_it = move |field: &&Field| field.header.is_none() && self.checks.bit(None, || field.name(head)) == bit;
        Box::new(self.message.fields().iter().filter(is_it).flat_map(move |field| sip::entries(field.value(head))))
    }

    fn holds(&self, condition: &Condition) -> bool {
        self.find_entry(condition.bit, |entry| condition.matches.matches(entry).then_some(entry)).is_some()
    }

    #[inline]
    fn applies(&self, check: &Check) -> bool {
        check.when.as_ref().is_none_or(|condition| self.holds(condition))
            && !check.unless.iter().any(|condition| self.holds(condition))
    }

    /// `what` goes on from the message's name, and `culprit` is the part of the message at fault. The rule is the
    /// check's own, unless another is given.
    #[cold]
    fn find(
        &mut self,
        (rule, check): (Option<&str>, &Check),
        subject: Option<String>,
        what: std::fmt::Arguments<'_>,
        culprit: &'a [u8],
    ) {
        let method =
            if self.kind == Kind::Other { short(self.message.cseq_method()) } else { self.kind.as_str().to_owned() };
        let name = self.message.status().map_or_else(|| method.clone(), |status| format!("{status} to the {method}"));
        let detail = Some(format!("The {name} {what}."));
        let clause = Some(check.clause.clone());
        let rule = rule.unwrap_or(check.rule()).to_owned();
        (self.report)(Finding { rule, sender: self.circumstances.sender, subject, detail, clause }, culprit);
    }

    fn match_values(&mut self, check: &Check, headers: &[String], pattern: &Pattern, are_uris: bool) {
        // To mostly repeats the Request-URI.
        let mut right = None;
        let mut if_wrong = |value: &'a [u8]| {
            right = Some(value).filter(|&value| right == Some(value) || pattern.matches(value));
            right.is_none().then_some(value)
        };
        for (header, &bit) in headers.iter().zip(&check.bits) {
            let wrong = match bit {
                0 if let Start::Request { uri, .. } = self.message.start() => if_wrong(uri),
                _ => self.find_entry(bit, |entry| if_wrong(if are_uris { Address::parse(entry).uri } else { entry })),
            };
            if let Some(value) = wrong {
                self.mismatch(check, header, value);
            }
        }
    }

    /// The value itself is left out: it may be a subscriber's number, and the detail is shown for many calls at once.
    #[cold]
    fn mismatch(&mut self, check: &Check, header: &str, culprit: &'a [u8]) {
        let wanted = check.wants.as_deref().unwrap_or("what the profile allows");
        self.find(
            (None, check),
            Some(header.to_owned()),
            format_args!("has a wrong {header}; it should have {wanted}"),
            culprit,
        );
    }

    fn check_media(&mut self, check: &Check, body: &'a [u8]) {
        let source = (None, check);
        let line =
            |start: &[u8]| body.split(|&byte| byte == b'\n').find(|line| line.starts_with(start)).unwrap_or(body);
        for audio in self.sections.iter().filter(|media| media.kind == sdp::Kind::Audio && media.port != 0) {
            let voice = audio.formats.iter().find(|format| !format.name.eq_ignore_ascii_case(b"telephone-event"));
            match &check.asks {
                Demand::NoNullConnection if audio.address.is_some_and(|address| address.is_unspecified()) => {
                    self.find(source, None, format_args!("offers no connection address"), line(b"c="));
                }
                Demand::AnyCodec(codecs) if !audio.formats.iter().any(|format| is_among(format.name, codecs)) => {
                    self.find(source, None, format_args!("lists none of {}", codecs.join(", ")), line(b"m=audio"));
                }
                Demand::FirstCodec(codecs) if voice.is_some_and(|format| !is_among(format.name, codecs)) => {
                    let name = voice.map(|format| short(format.name));
                    self.find(
                        source,
                        name.clone(),
                        format_args!("chooses the codec {}", quoted(&name.unwrap_or_default())),
                        line(b"m=audio"),
                    );
                }
                _ => {}
            }
        }
    }

    #[inline(never)]
    fn check(&mut self, check: &Check) {
        let message = self.message;
        let source = (None, check);
        let first_line = self.message.head;
        let Circumstances { transport, is_ipv4, b_class, .. } = self.circumstances;
        let status = message.status();
        match (&check.asks, self.sdp) {
            (Demand::Headers { .. }, _) if check.sets.0 & !self.present != 0 => {
                for name in self.checks.names(check.sets.0 & !self.present) {
                    self.find(source, Some(name.to_owned()), format_args!("lacks {name}"), first_line);
                }
            }
            (Demand::Methods(methods), _) if !is_among(message.cseq_method(), methods) => {
                self.find(
                    source,
                    Some(short(message.cseq_method()).to_uppercase()),
                    format_args!("is a method that is not to be sent"),
                    first_line,
                );
            }
            // An agenda has these only for the statuses that break them.
            (Demand::Responses(_) | Demand::NoResponses(_), _) => {
                self.find(
                    source,
                    status.map(|status| status.to_string()),
                    format_args!("is a response that is not to be sent"),
                    first_line,
                );
            }
            (Demand::Each { headers, matches }, _) => self.match_values(check, headers, matches, false),
            (Demand::Uris { headers, matches }, _) => self.match_values(check, headers, matches, true),
            (Demand::Some(condition), _) => {
                if let Some(first) = self.find_entry(condition.bit, Some).filter(|_| !self.holds(condition)) {
                    self.mismatch(check, &condition.header, first);
                }
            }
            (&Demand::MaxBytes { message: most, .. }, _) if message.head.len() + message.body.len() > most => {
                self.find(source, None, format_args!("has more than {most} bytes"), first_line);
            }
            (&Demand::MaxBytes { sdp: most, .. }, Some(body)) if body.len() > most => {
                self.find(source, Some("SDP".to_owned()), format_args!("has more than {most} bytes of SDP"), body);
            }
            (Demand::BodyTypes(types), _) if !message.body.trim_ascii().is_empty() => {
                match message.header(Header::ContentType).map(sip::bare_value) {
                    None => self.find(
                        (Some("missing_header"), check),
                        Some("Content-Type".to_owned()),
                        format_args!("has a body, and lacks Content-Type"),
                        first_line,
                    ),
                    Some(own) if !is_among(own, types) => self.find(
                        source,
                        Some(short(own)),
                        format_args!("has a body of the type {}", quoted(&short(own))),
                        own,
                    ),
                    Some(_) => {}
                }
            }
            (Demand::Sdp(true), None) => self.find(source, None, format_args!("has no SDP"), first_line),
            (Demand::Sdp(false), Some(body)) => {
                self.find(source, Some("SDP".to_owned()), format_args!("has SDP"), body)
            }
            (Demand::SdpMatches(pattern), Some(body)) if !pattern.matches(body) => self.mismatch(check, "SDP", body),
            (Demand::NoNullConnection | Demand::AnyCodec(_) | Demand::FirstCodec(_), Some(body)) => {
                self.check_media(check, body)
            }
            (&Demand::MaxDiversions(most), _) => {
                let counter = |entry: &[u8]| {
                    sip::parameter(Address::parse(entry).parameters, "counter")
                        .and_then(|count| str::from_utf8(count).ok()?.parse().ok())
                };
                if message
                    .entries(Header::Diversion)
                    .map(|entry| counter(entry).unwrap_or(1))
                    .fold(0, u32::saturating_add)
                    > most
                {
                    self.find(
                        source,
                        None,
                        format_args!("counts more than {most} diversions"),
                        message.header(Header::Diversion).unwrap_or(first_line),
                    );
                }
            }
            (Demand::NoDivertedEmergency, _)
                if matches!(b_class, Some(NumberClass::Emergency | NumberClass::Ecall)) =>
            {
                if let Some(diversion) = message.header(Header::Diversion) {
                    self.find(
                        source,
                        None,
                        format_args!("is of an emergency call, and says that it was diverted"),
                        diversion,
                    );
                }
            }
            (Demand::Transports(transports), _) if !transports.contains(&transport) => {
                self.find(
                    source,
                    Some(transport.as_str().to_owned()),
                    format_args!("came over {}", transport.as_str()),
                    first_line,
                );
            }
            (Demand::Ipv4, _) if !is_ipv4 => {
                self.find(source, Some("IPv6".to_owned()), format_args!("came over IPv6"), first_line)
            }
            _ => {}
        }
    }
}

/// Gives `report` each departure, with the part of the message where it shows. A message that is cut short has none.
/// `sections` are those of its SDP.
pub(crate) fn examine<'a>(
    checks: &Checks,
    (message, sections): (&Message<'a>, &[sdp::Media<sdp::Format<'a>>]),
    circumstances: Circumstances,
    report: impl FnMut(Finding, &'a [u8]),
) {
    let head = message.head;
    let kind = kind(message, circumstances.is_initial);
    let Some(agenda) = checks.agenda(kind, message.status()).filter(|_| message.is_whole()) else { return };
    let (mut present, mut has_unnamed) = checks.bits(message.kinds());
    if message.kinds().has(None) {
        for field in message.fields().iter().filter(|field| field.header.is_none()) {
            let bit = checks.bit(None, || field.name(head));
            present |= bit;
            has_unnamed = has_unnamed || bit == 0;
        }
    }
    let sdp = message.parts().sdp;
    let mut examination = Examination { checks, message, circumstances, kind, present, sdp, sections, report };
    let is_misnamed = matches!(message.start(), Start::Request { method, .. } if method != message.cseq_method());
    let shape = Shape { present, head_bytes: head.len(), body_bytes: message.body.len(), is_misnamed };
    let mut allowed = agenda.allowed;
    for check in checks.due(agenda, shape) {
        if examination.applies(check) {
            examination.check(check);
            allowed |= check.sets.1;
        }
    }
    if !has_unnamed && present & !allowed == 0 {
        return;
    }
    // A forbidden header cites the first check that closes the list.
    let Some(check) = checks.closing(agenda).find(|check| examination.applies(check)) else { return };
    for field in message.fields() {
        let own_name = field.name(head);
        let bit = checks.bit(field.header, || own_name);
        if bit & allowed == 0 {
            let name = checks.names(bit).next().map_or_else(|| short(own_name), str::to_owned);
            let what = format_args!("has {name}, which is not to be sent");
            examination.find((Some(FORBIDDEN_HEADER), check), Some(name.clone()), what, own_name);
        }
    }
}

/// Those of its SDP, if it has any.
#[inline]
pub(crate) fn sections<'a>(message: &Message<'a>) -> sdp::Sections<'a> {
    message.parts().sdp.map(sdp::parse).unwrap_or_default()
}
