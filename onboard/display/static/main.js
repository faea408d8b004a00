// Keeps the connection, and takes everything off the screen when it falls silent.
import { chime, setUpControls, showAllowed, speedUnit } from "./controls.js";
import { drawDial } from "./dial.js";
import { drawPanels } from "./panels.js";
import { drawStrip } from "./strip.js";

const STALE_MS = 700, GIVE_UP_MS = 3000, RETRY_MS = 500, REPLY_MS = 3000;
const $ = (id) => document.getElementById(id);

let socket, view, announced, staleTimer, giveUpTimer, replyTimer;

function tell(text) {
  Object.assign($("reply"), { textContent: text, hidden: false });
  clearTimeout(replyTimer);
  replyTimer = setTimeout(() => ($("reply").hidden = true), REPLY_MS);
}

function draw(next) {
  if (view && next.reply[0] > view.reply[0]) tell(next.reply[1]);
  view = next;
  drawDial($("dial"), view, speedUnit());
  drawStrip($("strip"), view, speedUnit());
  const coming = drawPanels(view, speedUnit());
  if (coming && coming !== announced) chime();
  announced = coming;
  showAllowed(view.allowed);

  // Last, so that a view that could not be drawn counts as none.
  document.body.classList.remove("stale");
  clearTimeout(staleTimer);
  staleTimer = setTimeout(() => document.body.classList.add("stale"), STALE_MS);
}

// A connection can die without closing, so silence ends it too.
function connect(delay = 0) {
  if (socket) {
    socket.onclose = socket.onmessage = null;
    socket.close();
  }
  clearTimeout(giveUpTimer);
  giveUpTimer = setTimeout(() => {
    const watch = () => {
      clearTimeout(giveUpTimer);
      giveUpTimer = setTimeout(connect, GIVE_UP_MS);
    };
    socket = new WebSocket(`ws://${location.host}/live`);
    socket.onclose = () => connect(RETRY_MS);
    socket.onmessage = (event) => {
      watch();
      draw(JSON.parse(event.data));
    };
    watch();
  }, delay);
}

function send(request) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
  else tell("Not sent: there is no connection");
}

setUpControls(send, () => view);
connect();
