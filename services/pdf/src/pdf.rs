//! Laid-out pages as a PDF file.

use krilla::Document;
use krilla::color::rgb;
use krilla::geom::{PathBuilder, Point, Rect};
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla::paint::Fill;
use krilla::text::{Font, TextDirection};

use crate::text::FONTS;
use crate::{Error, Mark, PAGE};

fn fill(grey: u8) -> Option<Fill> {
    Some(Fill { paint: rgb::Color::new(grey, grey, grey).into(), ..Fill::default() })
}

pub(crate) fn write(title: &str, pages: &[Vec<Mark>]) -> Result<Vec<u8>, Error> {
    let [Some(regular), Some(bold)] = FONTS.map(|font| Font::new(font.into(), 0)) else {
        return Err(Error("its font is damaged".to_owned()));
    };
    let mut document = Document::new();
    document.set_metadata(Metadata::new().title(title.to_owned()).creator("trunkmeter".to_owned()));
    for marks in pages {
        let mut page = document.start_page_with(PageSettings::from_wh(PAGE.0, PAGE.1).unwrap_or_default());
        let mut surface = page.surface();
        for mark in marks {
            match *mark {
                Mark::Text { ref text, .. } if text.is_empty() => {}
                Mark::Text { x, y, ref text, style } => {
                    let start = Point::from_xy(x, y + 1.07 * style.size);
                    let font = if style.is_bold { &bold } else { &regular };
                    surface.set_fill(fill(style.grey));
                    surface.draw_text(start, font.clone(), style.size, text, false, TextDirection::LeftToRight);
                }
                Mark::Box { x, y, width, height, grey } => {
                    let mut path = PathBuilder::new();
                    Rect::from_xywh(x, y, width, height).into_iter().for_each(|rect| path.push_rect(rect));
                    surface.set_fill(fill(grey));
                    path.finish().iter().for_each(|path| surface.draw_path(path));
                }
            }
        }
    }
    document.finish().map_err(|error| Error(format!("{error:?}")))
}
