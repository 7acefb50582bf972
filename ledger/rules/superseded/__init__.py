"""Rules as earlier versions had them, kept so that old decisions replay byte for byte.

Each stands in for a rule that is marked `@revised`. Nothing here is to be mended or improved.
"""
