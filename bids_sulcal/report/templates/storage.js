"use strict";
// Firefox gives each file's path a storage of its own, so a moved study would open empty.
// It shares cookies among files, though, and so those hold a copy. A server would be sent them.
const COOKIE_SIZE = 3900, MOST_COOKIES = 80, HAS_COPY = location.protocol === "file:";

/** What this browser keeps of one study. */
class Store {
  constructor(study) { this.key = `bids-sulcal-${study}`; }

  /** The value of any key; null if there is none, or the browser keeps nothing. */
  static get(key) {
    try {
      return JSON.parse(localStorage.getItem(key));
    } catch {
      return null;
    }
  }

  async read() {
    const cookies = new Map(document.cookie.split("; ").map((own) => own.split(/=(.*)/, 2)));
    const packed = Array.from({ length: MOST_COOKIES }, (_, k) => cookies.get(`${this.key}-${k}`) ?? "").join("");
    const copy = packed ? await gunzip(packed).then((bytes) => new Response(bytes).json()).catch(() => null) : null;
    const own = Store.get(this.key);
    return copy?.time > (own?.time ?? 0) ? copy : own;
  }

  /** Throws if the browser keeps nothing. */
  write(content) {
    const text = JSON.stringify({ ...content, time: Date.now() });
    if (HAS_COPY) this.copied = Promise.resolve(this.copied).then(() => this.copy(text));
    localStorage.setItem(this.key, text);
  }

  async copy(text) {
    const bytes = await new Response(new Response(text).body.pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
    const packed = btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join("")), before = document.cookie;
    for (let k = 0; k < MOST_COOKIES; k++) {
      const part = packed.length > MOST_COOKIES * COOKIE_SIZE ? "" : packed.slice(k * COOKIE_SIZE, (k + 1) * COOKIE_SIZE);
      if (part || before.includes(`${this.key}-${k}=`)) document.cookie = `${this.key}-${k}=${part}; path=/; max-age=${part ? 400 * 86400 : 0}`;
    }
  }
}
