# The paper's stock analysis, on real prices that it fetches with git.
seed: 250410257

stocks:
  sp500:
    # Yahoo Finance closes, adjusted for splits and dividends. The source states no licence, so they
    # are fetched and never shipped. A mirror or a local clone will do as the repository.
    fetch:
      repository: https://github.com/gwang16/python_finance.git
      commit: b652e76c492d1b9a41f20b8df6ef34827f2d8690
      folder: stock_dfs
      column: Adj Close
      start: "2012-05-08"
      end: "2016-10-17"
      sha256: 8ec88476e810841deb18fb64fcf0edb9068a94efde7ac528c7443cee830f2de2
    spline_kind: interior
