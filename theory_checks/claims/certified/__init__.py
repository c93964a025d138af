"""The paper's algebra, proved for every size. Each statement is written once, as a formula."""
