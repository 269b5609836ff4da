use std::io::Write;

use trunkmeter_reconcile::list::CallField;

use crate::*;

fn end(row: &ListedCall) -> Timestamp {
    row.at + Span::secs(row.seconds as i64)
}

fn formatted(at: Timestamp, form: &str) -> String {
    local(at).format(form).to_string()
}

fn national(number: &str) -> String {
    number.replace("+385", "0")
}

type Form = (&'static str, fn(&ListedCall) -> String);

#[test]
fn each_form_of_a_list_gives_the_same_result() {
    let records = calls(1, "2026-03-02T10:00:00Z", 150, 3000);
    let (rows, planted) = planted(&records, 1);
    let forms: [Form; 14] = [
        ("Datum;Vrijeme;Pozivatelj;Pozvani broj;Trajanje (min)", |r| {
            format!(
                "{};{};{};{}",
                formatted(r.at, "%d.%m.%Y.;%T"),
                national(&r.a_number),
                national(&r.b_number),
                format!("{:.2}", r.seconds as f64 / 60.0).replace('.', ",")
            )
        }),
        ("Relevé\n\nDate;Heure de début;Heure de fin;Appelé", |r| {
            format!("{};{};{}", formatted(r.at, "%d/%m/%Y;%T"), formatted(end(r), "%T"), &r.b_number[1..])
        }),
        ("Connect\tFrom\tTo\tDuration", |r| {
            format!(
                "{}\t{}\t99{}\t{}:{:02}",
                formatted(r.at, "%m/%d/%Y %I:%M:%S %p"),
                r.a_number,
                &r.b_number[1..],
                r.seconds / 60,
                r.seconds % 60
            )
        }),
        ("time,callee,duration", |r| {
            format!("{},{}XXX,{:.3}", r.at.micros() / 1_000_000, &r.b_number[..9], r.seconds as f64 / 60.0)
        }),
        ("Zeit,Ziel,Quelle,Dauer,Knoten", |r| format!("{},{},{},{},7", local(r.at), r.b_number, r.a_number, r.seconds)),
        ("", |r| format!("{}|{}|{}|{}", formatted(r.at, "%Y%m%d%H%M%S"), r.a_number, r.b_number, r.seconds)),
        ("End,Called,Duration (ms)", |r| format!("{},{},{}", end(r).to_millis(), r.b_number, r.seconds * 1000)),
        ("Date,Called,Duration", |r| format!("{},{},{}", local(end(r)), r.b_number, r.seconds)),
        ("Start,Called,Seconds", |r| {
            format!("{},{},{}", formatted(r.at, "%d-%b-%y %I.%M.%S %p"), r.b_number, r.seconds)
        }),
        (
            "\"Time Start\",\"Time Connect\",\"Duration\",\"Src Prefix In\",\"Dst Prefix In\",\"Destination Prefix\"",
            |r| {
                format!(
                    "\"{0}\",\"{0}\",\"{1}\",\"{2}\",\"{3}\",\"385\"",
                    r.at.utc().format("%F %T%.6f+00"),
                    r.seconds,
                    &r.a_number[1..],
                    &r.b_number[1..]
                )
            },
        ),
        ("id,method,callid,sip_code,time,src_user,dst_user,duration,setuptime", |r| {
            format!("1,INVITE,x{},200,{},{},{},{},3", r.call_id, local(r.at), r.a_number, r.b_number, r.seconds)
        }),
        ("", |r| {
            format!(
                "\"\",\"{}\",\"{}\",\"c\",\"{2}\",\"{2}\",\"{3}\",\"1\",\"{4}\",\"NORMAL_CLEARING\",\"u\",\"\", ",
                r.a_number,
                r.b_number,
                local(r.at),
                local(end(r)),
                r.seconds
            )
        }),
        ("", |r| {
            let [at, end] = [r.at, end(r)].map(|at| formatted(at, "%T.000 CET %b %d %Y").to_uppercase());
            let row = format!(
                ",,,\"{}\",,,,,,\"\"Doe, J\" <sip:{}@h>;tag=1\",\"<sip:{}@h;user=phone>\",,{},\"{at}\",\"{at}\",\"{end}\"",
                r.call_id, r.a_number, r.b_number, r.seconds
            );
            format!("1{row}\n2{row}")
        }),
        ("Start,Called,Seconds", |r| format!("{},{},{}", formatted(r.at, "%d/%m/%Y %R"), r.b_number, r.seconds)),
    ];
    for (headings, row) in forms {
        let report = compare(&records, text(headings, &rows, row));
        assert_eq!(
            (causes(&report), report.clock_offset_s, report.reading.unreadable_rows),
            (truth(&planted), 0, 0),
            "{headings}\n{}\n{:?}",
            row(&rows[0]),
            report.reading
        );
        assert_eq!(report.unpriced_calls, 0, "{headings}");
    }
}

#[test]
fn a_zip_of_a_workbook_and_a_text_file_is_one_list() {
    let records = calls(2, "2026-03-20T10:00:00Z", 100, 40);
    let ((rows, planted), mut book) = (planted(&records, 2), rust_xlsxwriter::Workbook::new());
    book.add_worksheet().write(0, 0, "Call details for March").unwrap();
    let sheet = book.add_worksheet().write_row(0, 0, ["Date", "Time", "Called", "Duration"]).unwrap();
    let format = |pattern: &str| rust_xlsxwriter::Format::new().set_num_format(pattern);
    for (line, row) in (1..).zip(&rows[..40]) {
        let seconds = f64::from(chrono::Timelike::num_seconds_from_midnight(&local(row.at)));
        sheet.write_number_with_format(line, 0, 46_101.0, &format("dd.mm.yyyy")).unwrap();
        sheet.write_number_with_format(line, 1, seconds / 86_400.0, &format("hh:mm:ss")).unwrap();
        sheet.write_number(line, 2, row.b_number[4..].parse::<f64>().unwrap()).unwrap();
        sheet.write_number_with_format(line, 3, row.seconds as f64 / 86_400.0, &format("[h]:mm:ss")).unwrap();
    }
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in [
        ("a.xlsx", book.save_to_buffer().unwrap()),
        ("b.csv", plain(&rows[40..])),
        ("invoice.pdf", b"%PDF-1.4".to_vec()),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&content).unwrap();
    }
    let report = compare(&records, zip.finish().unwrap().into_inner());
    assert_eq!(
        (causes(&report), report.reading.tables.len(), report.reading.passed_over.len()),
        (truth(&planted), 2, 2),
        "{:?}",
        report.reading
    );
}

#[test]
fn the_same_calls_in_two_files_count_once() {
    let records = calls(7, "2026-03-02T08:00:00Z", 120, 60);
    let (rows, planted) = planted(&records, 7);
    let list = plain(&rows);
    let zipped = |copies: usize| {
        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for number in 0..copies {
            zip.start_file(format!("{number}.csv"), zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(&list).unwrap();
        }
        zip.finish().unwrap().into_inner()
    };
    let saved_again = text("duration;b_number;a_number;start", &rows, |row| {
        format!("{};{};{};{}", row.seconds, row.b_number, row.a_number, local(row.at).format("%d.%m.%Y. %H:%M:%S"))
    });
    for (case, files) in [
        ("renamed", vec![list.clone(), list.clone()]),
        ("zipped", vec![list.clone(), zipped(1)]),
        ("twice in one zip", vec![zipped(2)]),
        ("saved in another form", vec![list.clone(), saved_again]),
        ("a part beside the whole", vec![plain(&rows[20..50]), list.clone()]),
    ] {
        let report = compare_with(&records, files, ListCorrections::default(), None).unwrap();
        assert_eq!((causes(&report), report.reading.tables.len()), (truth(&planted), 1), "{case}");
        assert!(report.warnings[0].ends_with("count once."), "{case}");
    }
    let respelled = text("start,b_number,duration", &rows, |row| {
        format!("{},77{},{}", local(row.at).format("%F %T"), &row.b_number[1..], row.seconds)
    });
    let report = compare_with(&records, vec![list.clone(), respelled], ListCorrections::default(), None).unwrap();
    assert!(report.warnings.iter().any(|it| it.ends_with("both are counted.")), "{:?}", report.warnings);
    let overlapping = vec![plain(&rows[..60]), plain(&rows[40..])];
    let report = compare_with(&records, overlapping, ListCorrections::default(), None).unwrap();
    assert!(report.warnings[0].contains("count as listed twice"), "{:?}", report.warnings);
}

#[test]
fn what_they_charge_for_a_call_without_a_price_is_named_and_not_claimed() {
    let records = [call(1, time("2026-03-02T08:00:00Z"), Some(3_000_000), "+4930123456")];
    let report = compare(&records, "start,b_number,duration,amount\n2026-03-02 09:00:00,+4930123456,3000,30.00");
    let amounts = [report.price_difference, report.unpriced_amount, report.claim];
    assert_eq!(amounts, [0, 30, 0].map(|amount| Some(amount.into())));
    assert!(report.warnings.last().unwrap().contains("1, with 50.00 minutes. Their list charges 30.00"));
}

#[test]
fn each_invite_is_joined_to_its_bye() {
    let list = "INVITE|f|t|a|200|OK|1773313200|1|d|ip|x|38514800123|d\nINVITE|f|t|a|200|OK|1773313230|1|d|ip|x|38514800123|d\n\
        INVITE|f|t|b|486|Busy|1773313300|1|d|ip|x|38514800123|d\nBYE|f|t|a|200|OK|1773313261|1|d|ip|x|y|d\nINVITE|f|t|c|200|OK|1773313400|1|d|ip|x|38514800123|d";
    let (before, after) = list.split_at(list.find("BYE").unwrap());
    let report = compare_with(&[], vec![before.into(), after.into()], ListCorrections::default(), None).unwrap();
    let first = &report.reading.unread[0];
    assert_eq!(
        (report.their_seconds.0, report.reading.unbilled_rows, first.line, &*first.reason),
        (61_000, 2, 2, "no BYE ends this call")
    );
}

#[test]
fn a_row_that_cannot_be_read_is_listed_with_its_line_and_spoils_no_other() {
    let list = "start,called,duration\n2026-03-12 12:00:00,+3851,10\nsoon,+3851,10\n2026-03-12 12:00:01,,10\n\n2026-03-12 12:00:02,\"+3851,10\n\
        2026-03-12 12:00:03,\"+3851\",100\n2026-03-12 12:00:04,+3851,-5\n2026-03-12 12:00:05,+3851,ten\n2026-03-12 12:00:06,+3851,1000\n2026-03-12 12:00:07,+3851,1";
    let report = compare(&[], list);
    assert_eq!(
        (report.their_seconds.0, report.reading.unread.iter().map(|row| row.line).collect::<Vec<_>>()),
        (1_111_000, vec![3, 4, 6, 8, 9])
    );
    assert!(report.warnings.iter().any(|warning| warning.contains("cannot be read, and are in no total: 5")));
}

#[test]
fn a_column_that_cannot_be_told_is_asked_for() {
    let list = || vec![b"start,called,x,y\n2026-03-12 12:00:00,+38514800123,10,12".to_vec()];
    let Err(Error::List(error)) = compare_with(&[], list(), ListCorrections::default(), None) else {
        panic!("it was read")
    };
    assert_eq!((error.field, error.columns.len()), (Some(CallField::Duration), 4));
    let corrections =
        ListCorrections { columns: [(CallField::Duration, "y".into())].into(), ..ListCorrections::default() };
    assert_eq!(compare_with(&[], list(), corrections, None).unwrap().their_seconds.0, 12_000);
}
