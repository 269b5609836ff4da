import { renderToStaticMarkup } from "react-dom/server";
import { expect, test } from "vitest";
import { MessageText } from "./Rung";

test("a mark follows its line, and one without a line comes first", () => {
  const marks = [
    { message: 0, line: 1, text: "No tag" },
    { message: 0, text: "No Via" },
    { message: 0, line: 9, text: "Cut off" },
  ];
  const html = renderToStaticMarkup(<MessageText text={"BYE\nFrom: <a>"} marks={marks} />);
  expect(html.replaceAll(' class="ladder-remark"', "")).toBe(
    "<pre><span>No Via</span><span>Cut off</span>BYE\n<mark>From: &lt;a&gt;</mark>\n<span>No tag</span></pre>",
  );
});
