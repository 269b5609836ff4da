import type { ReactNode } from "react";
import { isMonth, monthOptions, monthsOf } from "../../../lib/month";
import { storedPeriod } from "../../../lib/range";
import { useUrlParams } from "../../../lib/url";
import { SelectField } from "../../../parts/fields";
import { Empty } from "../../../parts/Notice";
import { operatorOptions } from "../../../parts/siteFilters";
import { useAppContext } from "../../../shell/context";
import { QualityFrame } from "../QualityFrame";
import { Report } from "./Report";

export function ReportPage(): ReactNode {
  const { site, loadedAt } = useAppContext();
  const [params, change] = useUrlParams();
  const operators = operatorOptions(site);
  const months = monthsOf(storedPeriod(site) ?? { from: loadedAt, to: loadedAt + 1 }, site.timezone);
  const operator = params.get("operator") ?? Object.keys(operators)[0];
  const month = [params.get("month") ?? ""].find(isMonth) ?? months.at(-1) ?? "";
  return (
    <QualityFrame>
      {operator ? (
        <Report operator={operator} month={month}>
          <SelectField
            label="Operator"
            options={operators}
            value={operator}
            onChange={(operator) => change({ operator })}
          />
          <SelectField
            label="Month"
            options={monthOptions(months)}
            value={month}
            onChange={(month) => change({ month })}
          />
        </Report>
      ) : (
        <Empty title="The site file names no operator">
          <p>A report covers one operator's month. Name your partners and their trunks in the site file.</p>
        </Empty>
      )}
    </QualityFrame>
  );
}
