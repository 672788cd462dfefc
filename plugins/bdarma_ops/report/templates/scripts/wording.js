// Amounts and dates as they are written. An amount is rounded once, to three digits, so it reads the same everywhere.

const known = (value) => value !== undefined && value !== null;
const hasDigits = (text) => /[1-9]/.test(text);
const minus = (text) => text.replace("-", "−");
const formats = new Map();

function written(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", options));
  return minus(formats.get(key).format(value + 0));
}

function money(value, currency, options = {}) {
  const isCode = /^[A-Z]{3}$/.test(currency ?? "");
  const digits = { notation: "compact", maximumSignificantDigits: 3, minimumSignificantDigits: value ? 3 : 1 };
  const text = written(value, { ...digits, ...(isCode && { style: "currency", currency }), ...options });
  return currency && !isCode ? `${text} ${currency}` : text;
}

const stepOf = (figure, digits) => 10 ** (Math.floor(Math.log10(Math.abs(figure) || 1)) + 1 - digits);
const roundMoney = (value, currency, options) => money(value, currency, { minimumSignificantDigits: 1, ...options });

const difference = (value, currency, signDisplay = "exceptZero") => (Math.abs(value) < 0.5 ? "–" : money(value, currency, { signDisplay }));

function percent(part, signDisplay = "exceptZero") {
  const digits = Math.abs(part) < 0.0995 ? 1 : 0;
  return written(part, { style: "percent", signDisplay, minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const miss = (part) => percent(part, "never");
const often = (part) => `${Math.round(100 * part)}%`;
const chance = (part) => (part > 0.99 ? "over 99%" : part < 0.01 ? "under 1%" : often(part));

/** A narrow range gets a fourth digit, so that its ends differ. */
function range(low, high, currency) {
  const more = high - low < 3 * stepOf(high, 3) ? { minimumSignificantDigits: 4, maximumSignificantDigits: 4 } : {};
  return `${money(low, currency, more)} to ${money(high, currency, more)}`;
}

/** One unit for a table, in which a `typical` figure has three digits or so. */
function unitFor(typical, currency) {
  const step = stepOf(typical, 3), power = Math.min(Math.max(Math.floor(Math.log10(step * 100) / 3), 0), 3);
  const decimals = Math.max(0, Math.round(3 * power - Math.log10(step)));
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const amount = (value, signDisplay = "negative") => {
    const text = written(value / 1000 ** power, { ...digits, signDisplay });
    return hasDigits(text) ? text : "–";
  };
  const name = [currency, ["", "thousands", "millions", "billions"][power]].filter(Boolean).join(" ");
  return { amount, signed: (value) => amount(value, "exceptZero"), caption: name ? `In ${name}.` : "" };
}

const MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const monthName = (iso) => `${MONTH_NAMES[iso.slice(5, 7) - 1]} ${iso.slice(0, 4)}`;
const dayName = (iso) => `${Number(iso.slice(8))} ${MONTH_NAMES[iso.slice(5, 7) - 1]}`;
const fullDate = (iso) => `${dayName(iso)} ${iso.slice(0, 4)}`;
const shortName = (period) => period.replace(/\b(FY)?20(\d\d)$/, "$1$2").slice(0, 10);
const dayNumber = (iso) => Date.parse(iso) / 864e5;
const counted = (count, noun) => `${written(count, {})} ${noun}${count === 1 ? "" : "s"}`;
