"""Speed, memory and accuracy beside PyClaw and OpenTURNS. Each part prints Markdown for the docs."""
