"use strict";
// A closed menu changes with each letter that is typed, so a change is not yet a choice.

/** Call `choose` for a choice by the mouse or an arrow key, or once a name has been typed and entered. */
function onChoice(select, choose, { byArrows = true } = {}) {
  let key = "", isPending = false;
  select.onpointerdown = () => { key = ""; select.dataset.pointed = true; };
  select.onkeyup = () => key = "";
  select.onblur = () => { key = ""; delete select.dataset.pointed; if (isPending && byArrows) commit(); isPending = false; };
  const commit = () => { isPending = false; choose(select.value); };
  select.onkeydown = (event) => {
    key = event.key;
    if (key === "Enter" && isPending) event.preventDefault(), event.stopPropagation(), commit();
  };
  select.onchange = () => key.length === 1 || key.startsWith("Arrow") && !byArrows ? isPending = true : commit();
}

/** Whether a key is meant for a menu. After the mouse has been used on one, letters are the page's again. */
const isChoosing = ({ target, key }) => target.matches("select") && !(target.dataset.pointed && key.length === 1);
