//! Hiding the last digits of numbers from a role: in every JSON answer, by the names of its fields, and in SIP.

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::middleware::Next;
use axum::response::Response;
use cdr::numbers::Mask;
use serde_json::{Map, Value};
use store::access::Principal;
use wire::sip::Message;

use super::problem::ApiResult;

const NUMBERS: [&str; 7] = [
    "a_number",
    "b_number",
    "presented_number",
    "connected_number",
    "diverted_from",
    "access_number",
    "functional_number",
];
/// These may hold a number in any spelling, at any depth.
const CELLS: [&str; 1] = ["samples"];
/// These may quote one.
const SENTENCES: [&str; 9] =
    ["signalled", "to_tag", "detail", "text", "reason", "problem", "refusal", "error", "warnings"];
/// Headers that hold numbers in an encoding.
const ENCODED: [&str; 3] = ["user-to-user", "identity", "y"];
/// Their figures are no numbers of anybody, and Wireshark needs them.
const COUNTERS: [&str; 3] = ["cseq", "rseq", "rack"];

fn strings(value: &mut Value, change: &impl Fn(&mut String)) {
    match value {
        Value::String(text) => change(text),
        Value::Array(items) => items.iter_mut().for_each(|item| strings(item, change)),
        Value::Object(fields) => fields.values_mut().for_each(|field| strings(field, change)),
        _ => {}
    }
}

/// What somebody searched for.
pub fn condition(mask: Mask, name: &str, value: &mut String) {
    match name {
        "number" => mask.number(value),
        "call_id" => mask.text(value),
        _ => {}
    }
}

fn object(mask: Mask, fields: &mut Map<String, Value>) {
    let numbers: Vec<String> =
        NUMBERS.iter().filter_map(|name| Some(fields.get(*name)?.as_str()?.to_owned())).collect();
    // A row of a partner's file, which could not be read.
    let is_raw = fields.contains_key("line") && fields.contains_key("file");
    for (name, value) in fields {
        match (name.as_str(), value) {
            ("call_id", Value::String(call_id)) => mask.call_id(call_id, numbers.iter().map(String::as_str)),
            ("filter", Value::Object(conditions)) => {
                conditions.iter_mut().for_each(|(name, value)| strings(value, &|text| condition(mask, name, text)))
            }
            (name, value)
                if NUMBERS.contains(&name) || CELLS.contains(&name) || is_raw && ["text", "reason"].contains(&name) =>
            {
                strings(value, &|text| mask.number(text));
            }
            (name, value) if SENTENCES.contains(&name) => strings(value, &|text| mask.text(text)),
            (_, value) => json(mask, value),
        }
    }
}

fn json(mask: Mask, value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| json(mask, item)),
        Value::Object(fields) => object(mask, fields),
        _ => {}
    }
}

pub async fn mask_answer(request: Request, next: Next) -> ApiResult<Response> {
    // The site file names no subscriber, and has to stay whole to be edited. A ladder is masked as SIP.
    let is_spared = request.uri().path() == "/api/v1/site/file";
    let is_ladder = request.uri().path().ends_with("/messages");
    let mask = request.extensions().get::<Principal>().and_then(Principal::mask).filter(|_| !is_spared);
    let response = next.run(request).await;
    let is_json = response.headers().get(CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    let Some(mask) = mask.filter(|_| is_json) else { return Ok(response) };
    let (mut head, body) = response.into_parts();
    let bytes = to_bytes(body, usize::MAX).await.map_err(anyhow::Error::from)?;
    let mut value: Value = serde_json::from_slice(&bytes).map_err(anyhow::Error::from)?;
    json(mask, if is_ladder { &mut value["marks"] } else { &mut value });
    head.headers.remove(CONTENT_LENGTH);
    Ok(Response::from_parts(head, Body::from(value.to_string())))
}

/// A SIP message of the same length. What holds numbers in binary or in an encoding is blanked whole.
pub fn message(mask: Option<Mask>, data: &[u8]) -> Vec<u8> {
    let mut masked = data.to_vec();
    let Some(mask) = mask else { return masked };
    if let Some(isup) = Message::parse(data).and_then(|message| message.parts().isup) {
        let start = isup.as_ptr().addr() - data.as_ptr().addr();
        masked[start..start + isup.len()].fill(b'X');
    }
    let mut is_encoded = false;
    for line in masked.split_mut(|&byte| byte == b'\n') {
        let is_folded = line.starts_with(b" ") || line.starts_with(b"\t");
        let colon = line.iter().position(|&byte| byte == b':').filter(|_| !is_folded).unwrap_or(0);
        let is_one_of = |names: [&str; 3]| {
            names.iter().any(|name| line[..colon].trim_ascii().eq_ignore_ascii_case(name.as_bytes()))
        };
        is_encoded = if is_folded { is_encoded } else { is_one_of(ENCODED) };
        if is_encoded {
            line[colon + 1..].iter_mut().filter(|byte| !byte.is_ascii_whitespace()).for_each(|byte| *byte = b'X');
        } else if !is_one_of(COUNTERS) {
            mask.bytes(line);
        }
    }
    masked
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_keeps_its_length_and_hides_what_is_encoded() {
        let text = "INVITE sip:+385911234567@192.0.2.10 SIP/2.0\r\nVia: SIP/2.0/UDP a;branch=z9\r\nFrom: <tel:0911234567>;tag=a\r\nTo: <sip:b>\r\n\
            Call-ID: c\r\nCSeq: 1234567 INVITE\r\nUser-to-User: 0005\r\n 067\r\nContent-Type: application/isup\r\n\r\n\x01\x19\x21\x43";
        let expected = [
            ("234567@", "234XXX@"),
            ("234567>", "234XXX>"),
            ("0005\r\n 067", "XXXX\r\n XXX"),
            ("\x01\x19\x21\x43", "XXXX"),
        ];
        let expected = expected.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        assert_eq!(String::from_utf8(message(Mask::of(3), text.as_bytes())).unwrap(), expected);
    }
}
