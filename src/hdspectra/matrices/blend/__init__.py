"""A vector autoregression built from filters, each of which whitens what the last one left.

Strong structure comes first and is not shrunk: the leading components (``factors``), each series'
own memory (``own``) and the pairs in which one series leads (``links``). Weak structure comes last
(``weak``), with the weight that held-out times give it (``stack``). A filter of nearly white
errors hardly changes any spectrum, so the later steps keep what the first ones matched.
"""
