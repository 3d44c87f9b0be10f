// Typesets the formulas that Markdown has marked.
document.addEventListener("DOMContentLoaded", () => {
    for (const element of document.querySelectorAll(".arithmatex")) {
        const source = element.textContent.trim().slice(2, -2);  // between \[ and \]
        katex.render(source, element, {displayMode: true});
    }
});
