//! What somebody may mean by the start of a number.

use super::{Identity, all_digits};

/// The stored prefixes that `typed` may stand for: `091 123`, `+385 (0)91-123`, `0038591123`
/// and `91123` all find `+38591123…` at a Croatian site.
pub fn search_prefixes(typed: &str, country_code: Option<&str>) -> Vec<String> {
    let typed = typed.trim().trim_start_matches('\'');
    let is_uri = ["sip:", "sips:", "tel:"].iter().any(|scheme| typed.starts_with(scheme));
    let typed = if is_uri { Identity::of_uri(typed).user.into_owned() } else { typed.to_owned() };
    let international = typed.starts_with('+') || typed.starts_with("00");
    let bare: String = (if international { typed.replace("(0)", "") } else { typed.clone() })
        .chars()
        .filter(|&c| !c.is_whitespace() && !"-‐‑–./()\u{202a}\u{202c}\u{202d}".contains(c))
        .collect();
    let digits = bare.trim_end_matches(['*', '%']);
    let digits = digits.strip_prefix('+').unwrap_or(digits);
    if !all_digits(digits) {
        return vec![typed];
    }

    // Numbers that could not be normalised are stored as sent, so those forms are searched too.
    let mut found = vec![digits.to_owned()];
    if international {
        let digits = digits.strip_prefix("00").unwrap_or(digits);
        found.extend([format!("+{digits}"), format!("00{digits}")]);
        found.extend(
            country_code
                .and_then(|code| digits.strip_prefix(code))
                .filter(|rest| rest.len() > 1)
                .map(|rest| format!("0{rest}")),
        );
    } else {
        found.push(format!("+{digits}"));
        if let Some(code) = country_code {
            found.push(format!("+{code}{digits}"));
            found.extend(digits.strip_prefix('0').map(|rest| format!("+{code}{rest}")));
        }
    }
    found.sort();
    found.dedup();
    found
}
